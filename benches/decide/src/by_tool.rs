//! The index that every peer gets.

use rustc_hash::FxHashMap;

use crate::policy::EVERY_TOOL;

/// For each tool, its own rules and those for every tool, in file order.
pub struct ByTool<R> {
    rules: Vec<R>,
    named: FxHashMap<String, Vec<usize>>,
    others: Vec<usize>,
}

impl<R> ByTool<R> {
    /// The rules that apply to `tool`.
    #[inline]
    pub fn get(&self, tool: &str) -> impl Iterator<Item = &R> {
        self.named.get(tool).unwrap_or(&self.others).iter().map(|&place| &self.rules[place])
    }
}

impl<R> FromIterator<(String, R)> for ByTool<R> {
    fn from_iter<I: IntoIterator<Item = (String, R)>>(rules: I) -> Self {
        let mut index = Self { rules: Vec::new(), named: FxHashMap::default(), others: Vec::new() };
        for (place, (tool, rule)) in rules.into_iter().enumerate() {
            index.rules.push(rule);
            if tool == EVERY_TOOL {
                index.named.values_mut().chain([&mut index.others]).for_each(|places| places.push(place));
            } else {
                index.named.entry(tool).or_insert_with(|| index.others.clone()).push(place);
            }
        }
        index
    }
}
