//! What the indexes of a V5 type stand for.

/// The H.248 value of each index.
#[derive(Clone, Debug, Default)]
pub struct Scale {
    pub(super) values: Vec<Option<i64>>,
    /// Indexes given one by one. They win over the others where a value occurs twice.
    pub(super) stated: Vec<u8>,
    /// The index that stands for no parameter at all.
    pub omit: Option<u8>,
}

impl Scale {
    /// `Some(None)` where the parameter is to be left out, and `None` where the index has no value.
    pub fn value(&self, index: u8) -> Option<Option<i64>> {
        if self.omit == Some(index) {
            return Some(None);
        }
        self.values.get(usize::from(index))?.map(Some)
    }

    pub fn exact(&self, value: i64) -> Option<u8> {
        self.pairs().find(|&(_, known)| known == value).map(|(index, _)| index)
    }

    /// The index nearest to a time. One beyond twice the longest is refused, not cut short.
    pub fn nearest(&self, value: i64) -> Option<u8> {
        let stated = || self.pairs().filter(|&(index, _)| Some(index) != self.omit);
        let longest = stated().map(|(_, known)| known).max()?;
        let (index, _) = stated().min_by_key(|&(_, known)| known.abs_diff(value))?;
        (0..=2 * longest).contains(&value).then_some(index)
    }

    fn pairs(&self) -> impl Iterator<Item = (u8, i64)> {
        let indexes = self.stated.iter().copied().chain(0..=u8::MAX);
        indexes.filter_map(|index| Some((index, (*self.values.get(usize::from(index))?)?)))
    }
}
