//! Sorts windows into groups that let little through between them.

use sentinel_runtime::__private::{EAGER_BYTES, Lead, WINDOW_BYTES};

use super::frequency::{Coverage, likelihood};
use super::window::{Bytes, Window, candidate_cost, either};

/// The nanoseconds that it takes when a place gets past one of the vector kernel's tests.
const PASSING_COST: f64 = 16.0;

/// How many times each window is moved to a better group, and the most for which that is worth the time.
const REFINEMENTS: usize = 3;
const MAX_REFINED_MEMBERS: usize = 96;

/// What a union should add to each byte of text, in nanoseconds.
pub(super) type Cost = fn(&Union) -> f64;

/// Windows that are searched for as one: at each place, what any of them allows.
#[derive(Clone, Copy)]
pub(super) struct Union {
    places: [Bytes; WINDOW_BYTES],
    pub(super) lead: Lead,
}

impl Union {
    const EMPTY: Self = Self { places: [Bytes::NONE; WINDOW_BYTES], lead: Lead::new(0, false, 0) };

    pub(super) fn of(window: &Window) -> Self {
        let places = std::array::from_fn(|place| window.places.get(place).copied().unwrap_or(Bytes::ALL));
        Self { places, lead: window.lead }
    }

    fn joined(&self, other: &Self) -> Self {
        let places = std::array::from_fn(|place| self.places[place].union(other.places[place]));
        Self { places, lead: either(self.lead, other.lead) }
    }

    fn holds(&self, other: &Self) -> bool {
        self.joined(other).places == self.places
    }

    pub(super) fn members(&self) -> impl Iterator<Item = (usize, usize)> {
        self.places
            .iter()
            .enumerate()
            .flat_map(|(place, bytes)| bytes.members().map(move |it| (place, it.into())))
    }

    fn tested(&self) -> impl Iterator<Item = Bytes> {
        self.places.into_iter().take_while(|&bytes| bytes != Bytes::ALL)
    }

    /// Its [`Cost`] as a bucket of the exact test.
    pub(super) fn exact_cost(&self) -> f64 {
        likelihood(self.tested().map(|bytes| Coverage::of(bytes.members()))) * candidate_cost(self.lead)
    }

    /// Its [`Cost`] as a group of the coarse test.
    pub(super) fn coarse_cost(&self) -> f64 {
        self.passing_cost(EAGER_BYTES)
    }

    /// Its [`Cost`] as a group of the finer test.
    pub(super) fn fine_cost(&self) -> f64 {
        self.passing_cost(WINDOW_BYTES)
    }

    fn passing_cost(&self, places: usize) -> f64 {
        likelihood(self.tested().take(places).map(|bytes| Coverage::of(blurred(bytes)))) * PASSING_COST
    }
}

/// The bytes that the vector kernel cannot tell from these: any low nibble of theirs with any high one.
fn blurred(bytes: Bytes) -> impl Iterator<Item = u8> {
    let (low, high) =
        (Bytes::of(bytes.members().map(|it| it % 16)), Bytes::of(bytes.members().map(|it| it / 16)));
    high.members().flat_map(move |high| low.members().map(move |low| high * 16 + low))
}

/// Joins the two unions that lose least by it, until only `most` are left.
pub(super) fn cluster(unions: Vec<Union>, most: usize, cost: Cost) -> Vec<Union> {
    if unions.len() <= most {
        return unions;
    }
    let mut all: Vec<_> = unions.into_iter().map(|union| (union, cost(&union))).collect();
    let loss = |a: &(Union, f64), b: &(Union, f64)| cost(&a.0.joined(&b.0)) - a.1 - b.1;
    let pairs = (0..all.len()).flat_map(|later| (0..later).map(move |earlier| (earlier, later)));
    let mut losses: Vec<_> = pairs.map(|(a, b)| (loss(&all[a], &all[b]), a, b)).collect();
    let mut open: Vec<_> = (0..all.len()).collect();
    while open.len() > most
        && let Some(&(_, a, b)) = losses.iter().min_by(|x, y| x.0.total_cmp(&y.0))
    {
        let joined = all[a].0.joined(&all[b].0);
        let joined = (joined, cost(&joined));
        open.retain(|&index| index != a && index != b);
        losses.retain(|&(_, x, y)| x != a && x != b && y != a && y != b);
        losses.extend(open.iter().map(|&index| (loss(&all[index], &joined), index, all.len())));
        open.push(all.len());
        all.push(joined);
    }
    open.into_iter().map(|index| all[index].0).collect()
}

/// Windows of which one must be searched for, each with what its own candidates cost.
pub(super) type Options<'w> = Vec<(&'w Window, f64)>;

/// Picks one of each member's options and sorts those into at most `most` groups. Returns the picks and
/// the groups. Which windows go together matters more than how rare each is alone, so after a first
/// clustering each member in turn takes the option and the group that suit the others best.
pub(super) fn arrange(members: &[Options<'_>], most: usize, cost: Cost) -> (Vec<usize>, Vec<Union>) {
    let mut firsts = Vec::<Union>::new();
    for first in members.iter().map(|options| Union::of(options[0].0)) {
        if firsts.iter().all(|known| known.places != first.places) {
            firsts.push(first);
        }
    }
    let is_crowded = firsts.len() > most;
    let groups = cluster(firsts, most, cost);
    let holding = |options: &Options<'_>| {
        let first = Union::of(options[0].0);
        (0, groups.iter().position(|group| group.holds(&first)).unwrap_or(0))
    };
    let mut picks: Vec<_> = members.iter().map(holding).collect();
    let sum = |picks: &[(usize, usize)], without: Option<usize>| {
        let mut sums = vec![Union::EMPTY; groups.len()];
        for (member, &(option, group)) in picks.iter().enumerate().filter(|it| Some(it.0) != without) {
            sums[group] = sums[group].joined(&Union::of(members[member][option].0));
        }
        sums
    };
    if is_crowded && members.len() <= MAX_REFINED_MEMBERS {
        for member in (0..members.len()).cycle().take(members.len() * REFINEMENTS) {
            picks[member] = best_pick(&members[member], &sum(&picks, Some(member)), cost);
        }
    }
    (picks.iter().map(|&(option, _)| option).collect(), sum(&picks, None))
}

/// Adds a window to the group that it adds least to, which is nothing if one already holds it.
pub(super) fn admit(mut groups: Vec<Union>, window: &Window, cost: Cost) -> Vec<Union> {
    let union = Union::of(window);
    if !groups.iter().any(|group| group.holds(&union)) {
        let (_, place) = best_pick(&vec![(window, 0.0)], &groups, cost);
        groups[place] = groups[place].joined(&union);
    }
    groups
}

fn best_pick(options: &Options<'_>, groups: &[Union], cost: Cost) -> (usize, usize) {
    let mut best = (f64::INFINITY, (0, 0));
    for (place, group) in groups.iter().enumerate() {
        let before = cost(group);
        for (option, &(window, own)) in options.iter().enumerate() {
            let added =
                if own < best.0 { own + cost(&group.joined(&Union::of(window))) - before } else { own };
            if added < best.0 {
                best = (added, (option, place));
            }
        }
    }
    best.1
}
