//! What a seed stands for. The build script and the test each work it out for themselves.

use sentinel_build::__private::emit::Tuning;
use sentinel_build::__private::{Input, Options, Policy, compile};
use sentinel_generate::{Case, Dice, FORMATS};

/// Events for each pack.
const EVENTS: usize = 200;

pub(crate) struct Trial {
    pub(crate) case: Case,
    pub(crate) policy: Policy,
    pub(crate) strategy: (&'static str, Tuning),
}

impl Trial {
    /// Successive seeds go through the formats, and then layers of two, under each strategy in turn.
    pub(crate) fn new(seed: usize) -> Result<Self, String> {
        let mut dice = Dice::new(seed as u64);
        let kinds = FORMATS.len() + 1;
        let cases = match FORMATS.get(seed % kinds) {
            Some((_, generate)) => vec![generate(&mut dice, EVENTS)],
            None => dice.several(2..=2, |dice| dice.pick(FORMATS).1(dice, EVENTS / 2)),
        };
        let input = |text: &String| Input::Text { name: "pack.yaml".to_owned(), text: text.clone() };
        let packs: Vec<_> = cases.iter().map(|case| case.files.iter().map(input).collect()).collect();
        let compilation = compile(&packs, &Options::default());
        let policy =
            compilation.policy.ok_or_else(|| format!("seed {seed}: {:#?}", compilation.diagnostics))?;

        let mut case = Case { files: vec![], events: vec![] };
        for Case { files, events } in cases {
            case.files.extend(files);
            case.events.extend(events);
        }
        Ok(Self { case, policy, strategy: Tuning::STRATEGIES[seed / kinds % Tuning::STRATEGIES.len()] })
    }
}
