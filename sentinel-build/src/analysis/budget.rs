//! The steps that the analysis may take. They count work and not time, so every machine gives the same answers.

/// The most steps for one question, so that a hard one leaves some for the others.
const STEPS_PER_QUESTION: usize = 1_000_000;

pub(crate) struct Exhausted;

pub(crate) struct Budget {
    total: usize,
    question: usize,
    /// Whether any question was given up for lack of steps.
    pub(crate) ran_out: bool,
}

impl Budget {
    pub(super) fn new(total: usize) -> Self {
        Self { total, question: STEPS_PER_QUESTION, ran_out: false }
    }

    pub(super) fn spend(&mut self, steps: usize) -> Result<(), Exhausted> {
        self.total = self.total.saturating_sub(steps);
        self.question = self.question.saturating_sub(steps);
        let is_spent = self.total == 0 || self.question == 0;
        self.ran_out |= is_spent;
        if is_spent { Err(Exhausted) } else { Ok(()) }
    }

    /// Ends the question at hand, and spends on the next.
    pub(crate) fn spend_afresh(&mut self, steps: usize) -> Result<(), Exhausted> {
        self.question = STEPS_PER_QUESTION;
        self.spend(steps)
    }
}
