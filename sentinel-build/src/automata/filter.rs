//! Chooses a window for each pattern, and packs the windows into the buckets of a filter.

use rustc_hash::FxHashMap;
use sentinel_runtime::__private::{BUCKETS, Lead, WINDOW_BYTES};

use super::dfa::Interner;
use super::union::{Options, Union, admit, arrange, cluster};
use super::window::{Choice, Window, either};

/// A bank of the vector kernel has a bit of a byte for each group of windows.
const BANK: usize = 8;
/// The groups of the finer test.
const GROUPS: usize = 2 * BANK;
/// With more windows than this, the buckets would let nearly everything through.
const MAX_WINDOWS: usize = 96;
/// How many of a path's windows are tried against the groups.
const OPTIONS: usize = 12;
/// Up to this many paths can each have a window of its own.
const UNCROWDED_PATHS: usize = 48;
/// What one more window adds to the cost of a byte by blurring a bucket, for each path past those.
const CROWDING_COST: f64 = 1e-5;

/// The fields of the runtime's `Filter`.
pub(crate) struct Filter {
    pub(crate) nibbles: Vec<[[u8; 16]; WINDOW_BYTES * 2]>,
    pub(crate) by_nibble: Vec<[u8; WINDOW_BYTES]>,
    pub(crate) row_numbers: [u8; 256],
    pub(crate) rows: Vec<[[u8; 8]; WINDOW_BYTES]>,
    pub(crate) leads: Vec<Lead>,
}

impl Filter {
    /// A filter with one of the choices of every path, unless it should add more than `max_cost`
    /// nanoseconds to a byte.
    pub(super) fn new(paths: &[&Vec<Choice>], max_cost: f64) -> Option<Self> {
        let options = rank(paths);
        let firsts = distinct(options.iter().map(|options| options[0]))?;
        let (windows, coarse) = arrange_coarse(&options, &firsts)?;
        let fine = arrange(&fixed(windows.iter()), GROUPS, Union::fine_cost).1;
        let buckets = cluster(windows.iter().map(Union::of).collect(), BUCKETS, Union::exact_cost);
        let cost: f64 = buckets.iter().map(Union::exact_cost).chain(fine.iter().map(Union::fine_cost)).sum();
        (cost <= max_cost).then(|| Self::of(&buckets, &coarse, &fine))
    }

    fn of(buckets: &[Union], coarse: &[Union], fine: &[Union]) -> Self {
        let mut by_byte = vec![[[0; 8]; WINDOW_BYTES]; 256];
        for (index, bucket) in buckets.iter().enumerate() {
            for (place, byte) in bucket.members() {
                by_byte[byte][place][index / 8] |= 1 << (index % 8);
            }
        }
        let mut rows = Interner::starting_with(by_byte[0]);
        let row_numbers = std::array::from_fn(|byte| rows.number(by_byte[byte]).to_le_bytes()[0]);

        let nibbles: Vec<_> = std::iter::once(coarse).chain(fine.chunks(BANK)).map(bank).collect();
        let turned =
            |nibble: usize| std::array::from_fn(|place| nibbles[0][place * 2 + nibble / 16][nibble % 16]);
        let by_nibble = (0..32).map(turned).collect();
        Self {
            nibbles,
            by_nibble,
            row_numbers,
            rows: rows.values,
            leads: buckets.iter().map(|bucket| bucket.lead).collect(),
        }
    }

    /// Gives every bucket the widest lead, so that no later candidate can lead further back than an
    /// earlier one. A search for the leftmost match needs that.
    pub(super) fn with_one_lead(self) -> Self {
        let widest = self.leads.iter().copied().fold(Lead::default(), either);
        Self { leads: vec![widest; self.leads.len()], ..self }
    }
}

fn bank(groups: &[Union]) -> [[u8; 16]; WINDOW_BYTES * 2] {
    let mut bank = [[0; _]; _];
    for (index, group) in groups.iter().enumerate() {
        for (place, byte) in group.members() {
            bank[place * 2][byte % 16] |= 1 << index;
            bank[place * 2 + 1][byte / 16] |= 1 << index;
        }
    }
    bank
}

/// The best few choices of each path, where one that many paths offer counts as the better.
fn rank<'c>(paths: &[&'c Vec<Choice>]) -> Vec<Vec<&'c Choice>> {
    let mut offers = FxHashMap::<_, f64>::default();
    for choice in paths.iter().copied().flatten() {
        *offers.entry(&choice.window.places).or_default() += 1.0;
    }
    let crowding = paths.iter().skip(UNCROWDED_PATHS).fold(0.0, |sum, _| sum + CROWDING_COST);
    let best = |path: &&'c Vec<Choice>| {
        let mut costs: Vec<_> =
            path.iter().map(|it| (it.cost + crowding / offers[&it.window.places], it)).collect();
        costs.sort_by(|a, b| a.0.total_cmp(&b.0));
        costs.into_iter().take(OPTIONS).map(|(_, choice)| choice).collect()
    };
    paths.iter().map(best).collect()
}

/// The windows of some choices, with their rare spellings. `None` if there are none, or too many.
fn distinct<'c>(choices: impl Iterator<Item = &'c Choice>) -> Option<Vec<Window>> {
    let mut windows = Vec::<Window>::new();
    for window in choices.flat_map(|choice| std::iter::once(&choice.window).chain(&choice.rare)) {
        match windows.iter().position(|known| known.places == window.places) {
            Some(known) => windows[known].lead = either(windows[known].lead, window.lead),
            None if windows.len() < MAX_WINDOWS => windows.push(window.clone()),
            None => return None,
        }
    }
    (!windows.is_empty()).then_some(windows)
}

fn fixed<'w>(windows: impl Iterator<Item = &'w Window>) -> Vec<Options<'w>> {
    windows.map(|window| vec![(window, 0.0)]).collect()
}

/// The windows that suit the coarse test, and its groups. `firsts` are those of each path's first option.
fn arrange_coarse(options: &[Vec<&Choice>], firsts: &[Window]) -> Option<(Vec<Window>, Vec<Union>)> {
    let mut members: Vec<Options<'_>> =
        options.iter().map(|it| it.iter().map(|it| (&it.window, it.cost)).collect()).collect();
    let is_rare = |window: &&Window| options.iter().all(|options| options[0].window.places != window.places);
    members.extend(fixed(firsts.iter().filter(is_rare)));
    let (picks, groups) = arrange(&members, BANK, Union::coarse_cost);

    // Another pick can bring rare spellings that no group has yet.
    let windows = distinct(options.iter().zip(picks).map(|(options, pick)| options[pick]))?;
    let groups = windows.iter().fold(groups, |groups, window| admit(groups, window, Union::coarse_cost));
    Some((windows, groups))
}
