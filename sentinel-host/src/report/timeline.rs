//! Verdicts over time, in bars that widen as the log's span grows.

use std::collections::BTreeMap;

use jiff::Timestamp;
use sentinel_runtime::Verdict;

const MAX_BARS: i64 = 60;
const MIN_BARS: i64 = 24;
/// Each width in seconds divides the next, so that bars merge exactly. Past the last they double.
const WIDTHS: [i64; 11] = [1, 5, 15, 60, 300, 900, 1_800, 3_600, 10_800, 21_600, 86_400];

/// The verdicts, in as many groups as a reader can tell apart by colour.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Allowed,
    Flagged,
    Remedied,
    Held,
    Blocked,
}

impl Kind {
    const ALL: [Self; 5] = [Self::Allowed, Self::Flagged, Self::Remedied, Self::Held, Self::Blocked];

    pub(super) fn of(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Allow => Self::Allowed,
            Verdict::Warn | Verdict::SuggestAlternative => Self::Flagged,
            Verdict::Block => Self::Blocked,
            _ if verdict.goes_ahead() => Self::Remedied,
            _ => Self::Held,
        }
    }

    /// Also its class in the style sheet.
    pub(super) fn name(self) -> &'static str {
        ["allowed", "flagged", "remedied", "held", "blocked"][self as usize]
    }
}

type Counts = [u64; Kind::ALL.len()];

pub(super) struct Timeline {
    width: i64,
    /// By the second at which each bar starts.
    bars: BTreeMap<i64, Counts>,
}

pub(super) struct Bar {
    pub(super) start: Timestamp,
    pub(super) parts: Vec<Part>,
}

pub(super) struct Part {
    pub(super) kind: Kind,
    pub(super) count: u64,
    /// Of the chart's height.
    pub(super) per_mille: u64,
}

impl Default for Timeline {
    fn default() -> Self {
        Self { width: WIDTHS[0], bars: BTreeMap::new() }
    }
}

impl Timeline {
    pub(super) fn add(&mut self, at: Timestamp, kind: Kind) {
        self.bar(at.as_second())[kind as usize] += 1;
        while self.span().is_some_and(|(first, last)| (last - first) / self.width >= MAX_BARS) {
            self.width = WIDTHS.into_iter().find(|&width| width > self.width).unwrap_or(self.width * 2);
            for (start, counts) in std::mem::take(&mut self.bars) {
                self.bar(start).iter_mut().zip(counts).for_each(|(merged, count)| *merged += count);
            }
        }
    }

    fn bar(&mut self, second: i64) -> &mut Counts {
        self.bars.entry(second - second.rem_euclid(self.width)).or_default()
    }

    fn span(&self) -> Option<(i64, i64)> {
        Some((*self.bars.first_key_value()?.0, *self.bars.last_key_value()?.0))
    }

    pub(super) fn totals(&self) -> [(Kind, u64); Kind::ALL.len()] {
        Kind::ALL.map(|kind| (kind, self.bars.values().map(|counts| counts[kind as usize]).sum()))
    }

    pub(super) fn peak(&self) -> u64 {
        self.bars.values().map(|counts| counts.iter().sum()).fold(1, u64::max)
    }

    pub(super) fn width(&self) -> String {
        let units = [(86_400, "day"), (3_600, "hour"), (60, "minute")];
        let (size, unit) = units.into_iter().find(|&(size, _)| self.width >= size).unwrap_or((1, "second"));
        crate::text::count((self.width / size).unsigned_abs(), unit)
    }

    /// From the first to the last, the empty ones too.
    pub(super) fn bars(&self) -> Vec<Bar> {
        let (Some((first, last)), peak) = (self.span(), self.peak()) else { return Vec::new() };
        let bar = |start| {
            let counts = self.bars.get(&start).copied().unwrap_or_default();
            let part = |(kind, count)| Part { kind, count, per_mille: 1_000 * count / peak };
            let parts = Kind::ALL.into_iter().zip(counts).filter(|&(_, count)| count > 0).map(part).collect();
            Bar { start: Timestamp::from_second(start).unwrap_or(Timestamp::MIN), parts }
        };
        let first = first.min(last - (MIN_BARS - 1) * self.width);
        (0..=(last - first) / self.width).map(|place| bar(first + place * self.width)).collect()
    }
}
