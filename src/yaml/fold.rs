//! A layer over any deserializer that respells keys and variant names as the target type has them.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, EnumAccess, Error, MapAccess, SeqAccess, VariantAccess, Visitor};

type Words = &'static [&'static str];

/// Wraps each of serde's parts in turn, carrying the words that the next identifier may be.
pub struct Folding<T> {
    inner: T,
    words: Words,
}

impl<T> Folding<T> {
    pub fn new(inner: T) -> Self {
        Self::with(inner, &[])
    }

    fn with(inner: T, words: Words) -> Self {
        Self { inner, words }
    }

    fn respelt(&self, typed: &str) -> Option<&'static str> {
        let fold = |octet: u8| {
            if octet == b'-' { b'_' } else { octet.to_ascii_lowercase() }
        };
        let alike = |word: &&str| word.bytes().map(fold).eq(typed.bytes().map(fold));
        let words = || self.words.iter().copied();
        words().find(|word| *word == typed).or_else(|| words().find(alike))
    }
}

macro_rules! forward_deserialize {
    ($($method:ident($($argument:ident: $kind:ty),*))+) => {$(
        fn $method<V: Visitor<'de>>(self, $($argument: $kind,)* visitor: V) -> Result<V::Value, D::Error> {
            self.inner.$method($($argument,)* Folding::with(visitor, self.words))
        }
    )+};
}

impl<'de, D: Deserializer<'de>> Deserializer<'de> for Folding<D> {
    type Error = D::Error;

    forward_deserialize! {
        deserialize_any() deserialize_bool() deserialize_char() deserialize_f32() deserialize_f64()
        deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i64()
        deserialize_u8() deserialize_u16() deserialize_u32() deserialize_u64()
        deserialize_str() deserialize_string() deserialize_bytes() deserialize_byte_buf()
        deserialize_option() deserialize_unit() deserialize_seq() deserialize_map()
        deserialize_identifier() deserialize_ignored_any()
        deserialize_unit_struct(name: &'static str) deserialize_newtype_struct(name: &'static str)
        deserialize_tuple(length: usize) deserialize_tuple_struct(name: &'static str, length: usize)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: Words,
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        self.inner.deserialize_struct(name, fields, Folding::with(visitor, fields))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: Words,
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        self.inner.deserialize_enum(name, variants, Folding::with(visitor, variants))
    }
}

macro_rules! forward_visit {
    ($($method:ident($($value:ident: $kind:ty)?))+) => {$(
        fn $method<E: Error>(self $(, $value: $kind)?) -> Result<V::Value, E> {
            self.inner.$method($($value)?)
        }
    )+};
}

impl<'de, V: Visitor<'de>> Visitor<'de> for Folding<V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.expecting(f)
    }

    forward_visit! {
        visit_bool(value: bool) visit_i64(value: i64) visit_u64(value: u64) visit_f64(value: f64)
        visit_bytes(value: &[u8]) visit_none() visit_unit()
    }

    fn visit_str<E: Error>(self, typed: &str) -> Result<V::Value, E> {
        let word = self.respelt(typed).unwrap_or(typed);
        self.inner.visit_str(word)
    }

    fn visit_some<D: Deserializer<'de>>(self, inner: D) -> Result<V::Value, D::Error> {
        self.inner.visit_some(Folding::new(inner))
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, inner: D) -> Result<V::Value, D::Error> {
        self.inner.visit_newtype_struct(Folding::new(inner))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<V::Value, A::Error> {
        self.inner.visit_seq(Folding::new(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<V::Value, A::Error> {
        self.inner.visit_map(Folding::with(entries, self.words))
    }

    fn visit_enum<A: EnumAccess<'de>>(self, choice: A) -> Result<V::Value, A::Error> {
        self.inner.visit_enum(Folding::with(choice, self.words))
    }
}

impl<'de, S: DeserializeSeed<'de>> DeserializeSeed<'de> for Folding<S> {
    type Value = S::Value;

    fn deserialize<D: Deserializer<'de>>(self, inner: D) -> Result<S::Value, D::Error> {
        self.inner.deserialize(Folding::with(inner, self.words))
    }
}

impl<'de, A: SeqAccess<'de>> SeqAccess<'de> for Folding<A> {
    type Error = A::Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, A::Error> {
        self.inner.next_element_seed(Folding::new(seed))
    }
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Folding<A> {
    type Error = A::Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, A::Error> {
        self.inner.next_key_seed(Folding::with(seed, self.words))
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        self.inner.next_value_seed(Folding::new(seed))
    }
}

impl<'de, A: EnumAccess<'de>> EnumAccess<'de> for Folding<A> {
    type Error = A::Error;
    type Variant = Folding<A::Variant>;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self::Variant), A::Error> {
        let (name, content) = self.inner.variant_seed(Folding::with(seed, self.words))?;
        Ok((name, Folding::new(content)))
    }
}

impl<'de, A: VariantAccess<'de>> VariantAccess<'de> for Folding<A> {
    type Error = A::Error;

    fn unit_variant(self) -> Result<(), A::Error> {
        self.inner.unit_variant()
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, A::Error> {
        self.inner.newtype_variant_seed(Folding::new(seed))
    }

    fn tuple_variant<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, A::Error> {
        self.inner.tuple_variant(length, Folding::new(visitor))
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: Words, visitor: V) -> Result<V::Value, A::Error> {
        self.inner.struct_variant(fields, Folding::with(visitor, fields))
    }
}
