//! `include`: the other files whose rules come before a file's own.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::scalar;
use crate::compile::Context;
use crate::diagnostic::{Code, quote};
use crate::yaml::{Field, File, Schema};

/// How deep includes may nest.
const MAX_DEPTH: usize = 32;

/// Files are numbered from 0: first the pack's own, and then `files`.
pub(super) struct Included {
    pub(super) files: Vec<File>,
    /// Every file once, each after those that it includes.
    pub(super) order: Vec<usize>,
}

pub(super) fn load(own: &[File], cx: &Context<'_>) -> Included {
    let included = Included { files: Vec::new(), order: Vec::new() };
    let mut loader = Loader { own, cx, included, numbers: FxHashMap::default(), open: Vec::new() };
    for (number, file) in own.iter().enumerate() {
        loader.numbers.extend(file.source.path.as_deref().map(|path| (identity(path), number)));
    }
    (0..own.len()).for_each(|number| loader.visit(number));
    loader.included
}

/// The same for every path to one file.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

struct Loader<'l> {
    own: &'l [File],
    cx: &'l Context<'l>,
    included: Included,
    numbers: FxHashMap<PathBuf, usize>,
    /// The files whose includes are being followed.
    open: Vec<usize>,
}

impl Loader<'_> {
    fn visit(&mut self, number: usize) {
        if self.included.order.contains(&number) {
            return;
        }
        let file = self.own.get(number).unwrap_or_else(|| &self.included.files[number - self.own.len()]);
        let directory = Path::new(&file.source.name).parent().map(Path::to_owned).unwrap_or_default();
        let root = file.documents.first().filter(|root| root.entries().is_some()).cloned();
        let map = root.as_ref().and_then(|root| self.cx.reader(Schema::Yaml11).root(root).map());
        self.open.push(number);
        for item in map.and_then(|map| scalar::given(&map, "include")?.list()).iter().flatten() {
            if let Some(included) = self.find(item, &directory) {
                self.visit(included);
            }
        }
        self.included.order.extend(self.open.pop());
    }

    /// The number of the file that `item` names, which is read if it has not been.
    fn find(&mut self, item: &Field<'_>, directory: &Path) -> Option<usize> {
        let written = item.non_empty_string()?;
        let path = directory.join(written);
        let identity = identity(&self.cx.options.base.join(&path));
        let refuse = |code, why: &str| {
            item.reject(item.at_value(code, format!("cannot include {}: {why}", quote(written))))
        };
        match self.numbers.get(&identity) {
            Some(number) if self.open.contains(number) => {
                refuse(Code::InvalidInclude, "it leads back to this file")
            }
            _ if self.open.len() > MAX_DEPTH => {
                refuse(Code::LimitExceeded, &format!("includes nest more than {MAX_DEPTH} deep"))
            }
            Some(&number) => Some(number),
            None => match self.cx.load(&path) {
                Ok(file) if file.documents.is_empty() => refuse(Code::InvalidInclude, "it is empty"),
                Ok(file) => {
                    let number = self.own.len() + self.included.files.len();
                    self.included.files.push(file);
                    self.numbers.insert(identity, number);
                    Some(number)
                }
                Err(fault) if fault.line().is_none() => refuse(Code::InvalidInclude, fault.message()),
                Err(fault) => item.reject(fault),
            },
        }
    }
}
