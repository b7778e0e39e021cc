//! Conditions that say less than they seem to: those that always hold, and tests of what is not there yet.

use super::{Linter, Written};
use crate::analysis::Formula;
use crate::diagnostic::{Code, Diagnostic};
use crate::ir::{Condition, Phase, Term};

/// What a condition reads.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reads {
    Nothing,
    OnlyTool,
    More,
}

impl<'p> Linter<'p> {
    pub(super) fn check_unconditional(&mut self, rule: &Written<'p>) {
        let mut scopes = Vec::new();
        for &place in &rule.matches {
            let Some(scope) = self.unconditional_scope(rule, place) else { return };
            scopes.push(scope);
        }
        let says = match scopes[..] {
            [] => return,
            _ if scopes.iter().all(|&scope| scope == Formula::TRUE) => {
                "matches every event, though it has conditions"
            }
            _ => "matches every call of its tools, though it has more conditions",
        };
        let help = "look for a negation inside an \"or\", or for ranges that leave no gap";
        self.diagnostics.report(rule.warn(Code::AlwaysMatches, says).help(help));
    }

    /// The tools for which an act is wanted whatever its other tests say, if it has any and that is so.
    fn unconditional_scope(&mut self, rule: &Written<'p>, place: usize) -> Option<Formula> {
        let (course, logic) = (&self.subject.courses[0], &mut self.logic);
        let condition = course.acts[place].condition;
        let mut scope = condition.conjuncts();
        match reads(condition) {
            Reads::Nothing => return None,
            Reads::OnlyTool => scope.clear(),
            Reads::More => scope.retain(|it| reads(it) == Reads::OnlyTool),
        }
        let scope: Vec<_> = scope.into_iter().map(|it| course.truth(it, logic).yes).collect();
        let (scope, truth) = (logic.formulas.all(scope), course.truth(condition, logic));
        let fires_on_error =
            rule.errors.iter().any(|&it| course.acts[it].outcome.is_some_and(|it| it.rule == Some(rule.id)));
        logic.refutes(&[scope, if fires_on_error { truth.no } else { !truth.yes }]).then_some(scope)
    }

    /// A front end reports `output` before a call, as it knows how its format names the phase.
    pub(super) fn check_phase(&self, rule: &Written<'p>) {
        let acts = &self.subject.courses[0].acts;
        let runs_only = |phase| rule.matches.iter().all(|&place| acts[place].phase == phase);
        let (absent, why): (&[_], _) = match (runs_only(Phase::Pre), runs_only(Phase::Final)) {
            (true, _) => (&["is_error"], "yet in the phase `pre`"),
            (_, true) => (&["tool", "args", "is_error"], "in the phase `final`, which follows no one call"),
            _ => return,
        };
        for (test, place) in self.written_tests(rule) {
            for key in absent.iter().filter(|&&key| test.paths().iter().any(|path| path[0] == key)) {
                let warning =
                    Diagnostic::new(Code::UnknownField, place, format!("there is no `{key}` {why}"));
                self.diagnostics.report(warning.help("make this a `post` rule"));
            }
        }
    }
}

fn reads(condition: &Condition) -> Reads {
    let of_term = |term: &Term| match term {
        Term::Key(key) if key == "tool" => Reads::OnlyTool,
        Term::Key(_) | Term::Total(_) | Term::Clock(..) => Reads::More,
        _ => Reads::Nothing,
    };
    let own = match condition {
        Condition::Escapes(_) | Condition::Recent { .. } | Condition::Since(_) | Condition::Call(_) => {
            Reads::More
        }
        _ => condition
            .terms()
            .into_iter()
            .flat_map(Term::subterms)
            .map(of_term)
            .fold(Reads::Nothing, Reads::max),
    };
    condition.operands().iter().map(reads).fold(own, Reads::max)
}
