//! Chooses a window for each pattern, and packs the windows into the eight buckets of a filter.

use rustc_hash::FxHashMap;
use sentinel_runtime::__private::{Lead, VECTOR_BYTES, WINDOW_BYTES};

use super::frequency::{Coverage, likelihood};
use super::window::{Bytes, Choice, Window, candidate_cost, either};

const BUCKETS: usize = 8;
/// With more windows than this, the buckets would let nearly everything through.
const MAX_WINDOWS: usize = 96;
/// The nanoseconds that it takes to turn down a place that the vector kernel let through.
const CONFIRMING_COST: f64 = 8.0;
/// What one more window adds to the cost of a byte by blurring a bucket, for each window that there is.
const CROWDING_COST: f64 = 1e-5;

/// The fields of the runtime's `Filter`.
pub(crate) struct Filter {
    pub(crate) places: Vec<[u8; WINDOW_BYTES]>,
    pub(crate) nibbles: Vec<[u8; 16]>,
    pub(crate) leads: [Lead; BUCKETS],
}

impl Filter {
    /// A filter with one of the choices of every path, unless it should add more than `max_cost`
    /// nanoseconds to a byte.
    pub(super) fn new(paths: &[&Vec<Choice>], max_cost: f64) -> Option<Self> {
        let windows = choose(paths);
        if windows.is_empty() || windows.len() > MAX_WINDOWS {
            return None;
        }
        let buckets = cluster(windows.iter().map(Bucket::of).collect());
        (buckets.iter().map(|bucket| bucket.cost).sum::<f64>() <= max_cost).then(|| Self::of(&buckets))
    }

    fn of(buckets: &[Bucket]) -> Self {
        let mut filter = Self {
            places: vec![[0; _]; 256],
            nibbles: vec![[0; _]; VECTOR_BYTES * 2],
            leads: Default::default(),
        };
        for (index, bucket) in buckets.iter().enumerate() {
            filter.leads[index] = bucket.lead;
            for (place, bytes) in bucket.places.iter().enumerate() {
                for byte in bytes.members().map(usize::from) {
                    filter.places[byte][place] |= 1 << index;
                    if place < VECTOR_BYTES {
                        filter.nibbles[place * 2][byte % 16] |= 1 << index;
                        filter.nibbles[place * 2 + 1][byte / 16] |= 1 << index;
                    }
                }
            }
        }
        filter
    }

    /// Gives every bucket the widest lead, so that no later candidate can lead further back than an
    /// earlier one. A search for the leftmost match needs that.
    pub(super) fn with_one_lead(self) -> Self {
        Self { leads: [self.leads.into_iter().fold(Lead::default(), either); BUCKETS], ..self }
    }
}

/// The cheapest window of each path, where one that many paths offer counts as the cheaper.
fn choose(paths: &[&Vec<Choice>]) -> Vec<Window> {
    let mut offers = FxHashMap::<_, f64>::default();
    for choice in paths.iter().copied().flatten() {
        *offers.entry(&choice.window.places).or_default() += 1.0;
    }
    let crowding = paths.iter().fold(0.0, |sum, _| sum + CROWDING_COST);
    let cost = |choice: &Choice| (choice.cost + crowding) / offers[&choice.window.places];
    let cheapest = paths
        .iter()
        .filter_map(|path| path.iter().map(|it| (cost(it), it)).min_by(|a, b| a.0.total_cmp(&b.0)));

    let mut windows = Vec::<Window>::new();
    for window in cheapest.flat_map(|(_, choice)| std::iter::once(&choice.window).chain(&choice.rare)) {
        match windows.iter_mut().find(|known| known.places == window.places) {
            Some(known) => known.lead = either(known.lead, window.lead),
            None => windows.push(window.clone()),
        }
        if windows.len() > MAX_WINDOWS {
            break;
        }
    }
    windows
}

/// Windows that are searched for as one: at each place, what any of them allows.
#[derive(Clone, Copy)]
struct Bucket {
    places: [Bytes; WINDOW_BYTES],
    lead: Lead,
    /// The nanoseconds that it should add to each byte of text.
    cost: f64,
}

impl Bucket {
    fn of(window: &Window) -> Self {
        Self::new(
            std::array::from_fn(|place| window.places.get(place).copied().unwrap_or(Bytes::ALL)),
            window.lead,
        )
    }

    fn new(places: [Bytes; WINDOW_BYTES], lead: Lead) -> Self {
        let tested = &places[..places.iter().take_while(|&&bytes| bytes != Bytes::ALL).count()];
        let exactly = likelihood(tested.iter().map(|bytes| Coverage::of(bytes.members())));
        let by_nibbles =
            likelihood(tested.iter().take(VECTOR_BYTES).map(|&bytes| Coverage::of(blurred(bytes))));
        Self { places, lead, cost: by_nibbles * CONFIRMING_COST + exactly * candidate_cost(lead) }
    }

    fn joined(&self, other: &Self) -> Self {
        Self::new(
            std::array::from_fn(|place| self.places[place].union(other.places[place])),
            either(self.lead, other.lead),
        )
    }
}

/// The bytes that the vector kernel cannot tell from these: any low nibble of theirs with any high one.
fn blurred(bytes: Bytes) -> impl Iterator<Item = u8> {
    let (low, high) =
        (Bytes::of(bytes.members().map(|it| it % 16)), Bytes::of(bytes.members().map(|it| it / 16)));
    high.members().flat_map(move |high| low.members().map(move |low| high * 16 + low))
}

/// Joins the two buckets that lose least by it, until few enough are left.
fn cluster(mut buckets: Vec<Bucket>) -> Vec<Bucket> {
    if buckets.len() <= BUCKETS {
        return buckets;
    }
    let loss = |a: &Bucket, b: &Bucket| a.joined(b).cost - a.cost - b.cost;
    let pairs = (0..buckets.len()).flat_map(|later| (0..later).map(move |earlier| (earlier, later)));
    let mut losses: Vec<_> = pairs.map(|(a, b)| (loss(&buckets[a], &buckets[b]), a, b)).collect();
    let mut open: Vec<_> = (0..buckets.len()).collect();
    while open.len() > BUCKETS
        && let Some(&(_, a, b)) = losses.iter().min_by(|x, y| x.0.total_cmp(&y.0))
    {
        let joined = buckets[a].joined(&buckets[b]);
        open.retain(|&index| index != a && index != b);
        losses.retain(|&(_, x, y)| x != a && x != b && y != a && y != b);
        losses.extend(open.iter().map(|&index| (loss(&buckets[index], &joined), index, buckets.len())));
        open.push(buckets.len());
        buckets.push(joined);
    }
    open.into_iter().map(|index| buckets[index]).collect()
}
