//! The thresholds by which the compiler chooses among strategies. None changes a decision.

/// Users get the default. The agreement tests move each threshold to its extreme, so that small
/// random packs reach the code that only large ones otherwise would.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// A step that any tool can reach is copied into every tool's routine. The copies may number this
    /// many, and `copies_per_step` more for each step.
    pub(crate) base_copies: usize,
    pub(crate) copies_per_step: usize,
    /// A shorter run of such steps is not worth a section, and so a scan, of its own.
    pub(crate) min_shared_run: usize,
    /// Fewer steps in a row than this are not worth a gate.
    pub(crate) min_gated_steps: usize,
    /// How many steps, or gates, stand behind one gate.
    pub(crate) gate_fan_out: usize,
    /// Up to this many whole strings are compared by a `match`; more go into a trie.
    pub(crate) max_match_arms: usize,
    /// Up to this many prefixes and suffixes are compared directly.
    pub(crate) max_direct_affixes: usize,
    /// A product of DFAs with no more table entries than this is always taken, as it stays in cache.
    pub(crate) small_dfa_entries: usize,
    /// About how many it may have if that spares a field from having many DFAs.
    pub(crate) large_dfa_entries: usize,
    /// A pattern's DFA may have this many states, and `dfa_states_per_nfa_state` more for each of its NFA's.
    pub(crate) base_dfa_states: usize,
    pub(crate) dfa_states_per_nfa_state: usize,
    /// A filter is used if its candidates should add no more nanoseconds than this to a byte. A DFA
    /// takes a little over one.
    pub(crate) max_filter_cost: f64,
    /// With more literals than this, a hash table is tried before a filter.
    pub(crate) max_filtered_literals: usize,
    /// Fewer literals of one shape than this are not worth a hash table's pass over the text.
    pub(crate) min_hashed_literals: usize,
}

impl Tuning {
    pub const DEFAULT: Self = Self {
        base_copies: 500,
        copies_per_step: 2,
        min_shared_run: 16,
        min_gated_steps: 4,
        gate_fan_out: 8,
        max_match_arms: 24,
        max_direct_affixes: 6,
        small_dfa_entries: 12_000,
        large_dfa_entries: 150_000,
        base_dfa_states: 1_500,
        dfa_states_per_nfa_state: 3,
        max_filter_cost: 1.2,
        max_filtered_literals: 128,
        min_hashed_literals: 16,
    };

    /// The default, and each strategy forced on.
    pub const STRATEGIES: &[(&str, Self)] = &[
        ("default", Self::DEFAULT),
        ("sections", Self { base_copies: 0, copies_per_step: 0, min_shared_run: 1, ..Self::DEFAULT }),
        ("gates", Self { min_gated_steps: 2, gate_fan_out: 2, ..Self::DEFAULT }),
        (
            "one DFA",
            Self {
                max_match_arms: 0,
                max_direct_affixes: 0,
                small_dfa_entries: 200_000,
                max_filter_cost: 0.0,
                ..Self::DEFAULT
            },
        ),
        (
            "split DFAs",
            Self { max_match_arms: 0, max_direct_affixes: 0, small_dfa_entries: 0, ..Self::DEFAULT },
        ),
        ("NFA", Self { base_dfa_states: 0, dfa_states_per_nfa_state: 0, ..Self::DEFAULT }),
        ("filter", Self { max_direct_affixes: 0, max_filter_cost: f64::INFINITY, ..Self::DEFAULT }),
        ("grams", Self { max_filtered_literals: 0, min_hashed_literals: 1, ..Self::DEFAULT }),
    ];
}
