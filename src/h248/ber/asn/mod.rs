//! The ASN.1 types of Annex A.2 in version 3, which only adds optional fields to the others.
//!
//! Tags are automatic, so the order of fields and variants is the encoding. An automatic tag also
//! hides the universal one, which lets an ENUMERATED be a `u8` here and an IA5String be octets.

/// Declares SEQUENCE and CHOICE types.
macro_rules! asn {
    (@struct $name:ident { $($field:ident: $type:ty),+ $(,)? }) => {
        #[derive(rasn::AsnType, rasn::Decode, rasn::Encode)]
        #[rasn(automatic_tags)]
        pub struct $name {
            $(pub $field: $type),+
        }
    };
    (@enum $name:ident $variants:tt) => {
        #[derive(rasn::AsnType, rasn::Decode, rasn::Encode)]
        #[rasn(choice, automatic_tags)]
        pub enum $name $variants
    };
    ($($kind:tt $name:ident $body:tt)+) => {$(asn!(@$kind $name $body);)+};
}

mod descriptors;
mod frame;

pub use descriptors::*;
pub use frame::*;

pub type Octets = rasn::types::OctetString;
/// An optional NULL.
pub type Flag = Option<()>;
