//! The stable codes of diagnostics. `docs/diagnostics.md` lists the same.

use super::Severity;

macro_rules! codes {
    ($($severity:ident { $($(#[doc = $line:literal])+ $variant:ident = $name:literal,)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Code {
            $($($variant,)*)*
        }

        impl Code {
            pub(crate) const ALL: &[Self] = &[$($(Self::$variant,)*)*];

            pub(crate) fn name(self) -> &'static str {
                match self {
                    $($(Self::$variant => $name,)*)*
                }
            }

            pub(crate) fn meaning(self) -> &'static str {
                match self {
                    $($(Self::$variant => concat!($($line),+).trim_start(),)*)*
                }
            }

            pub(crate) fn severity(self) -> Severity {
                match self {
                    $($(Self::$variant)|* => Severity::$severity,)*
                }
            }
        }
    };
}

codes! {
    Error {
        /// A file or directory cannot be read, or a directory holds no rule file.
        UnreadableFile = "unreadable-file",
        /// The file is neither UTF-8 nor UTF-16.
        InvalidEncoding = "invalid-encoding",
        /// The YAML cannot be parsed, has a cycle of aliases, or has a second document where the format has
        /// one.
        InvalidYaml = "invalid-yaml",
        /// A mapping repeats a key, in a format that follows YAML 1.2.
        DuplicateKey = "duplicate-key",
        /// The content fits no format.
        UnknownFormat = "unknown-format",
        /// The file passes one of the limits.
        LimitExceeded = "limit-exceeded",
        /// The file uses something that Sentinel does not implement.
        Unsupported = "unsupported",
        /// A key that the format does not have.
        UnknownKey = "unknown-key",
        /// A required key is absent.
        MissingKey = "missing-key",
        /// Keys that cannot stand together, or one that needs another.
        ConflictingKeys = "conflicting-keys",
        /// A value of the wrong type, such as a number for a string.
        WrongType = "wrong-type",
        /// A word that is not one of a fixed set, such as an action.
        UnknownValue = "unknown-value",
        /// A value of the right type that is empty, malformed or out of range.
        InvalidValue = "invalid-value",
        /// Two rules have the same id or name.
        DuplicateId = "duplicate-id",
        /// A name that stands for nothing: a policy that is not defined, an evaluator that is not bound, or a
        /// variable, field or function that an expression does not have.
        UnknownName = "unknown-name",
        /// A condition uses an operator that the format does not have.
        UnknownOperator = "unknown-operator",
        /// A condition is malformed.
        InvalidCondition = "invalid-condition",
        /// A regex is malformed in its format's syntax.
        InvalidRegex = "invalid-regex",
        /// A regex uses a construct that its syntax lacks, or that cannot be matched in linear time.
        UnsupportedRegex = "unsupported-regex",
        /// An included file cannot be read, or includes the file that names it.
        InvalidInclude = "invalid-include",
        /// A rule inherits from itself.
        CircularExtends = "circular-extends",
        /// An Edictum ruleset uses a word that has been renamed.
        LegacySpelling = "legacy-spelling",
        /// A decision is not what one of the pack's tests expects.
        TestFailed = "test-failed",
        /// The build requires tests, and the pack has none.
        MissingTests = "missing-tests",
    }
    Warning {
        /// The file has no rules.
        EmptyPack = "empty-pack",
        /// A mapping repeats a key, in a format that keeps the last value.
        OverriddenKey = "overridden-key",
        /// Edictum's `max_attempts: N` lets only N − 1 attempts through.
        AttemptLimit = "attempt-limit",
        /// A call that a rule holds for approval is never checked against a later rule that would block it.
        HiddenByApproval = "hidden-by-approval",
        /// A rule would redact or block an output, but its tools are not declared `pure` or `read`, so it
        /// only warns.
        WeakenedAction = "weakened-action",
        /// Sentinel honours a key that the format's original system ignores, so the two decide differently.
        NonstandardKey = "nonstandard-key",
        /// A test compares with a value that its subject can never have.
        NeverHolds = "never-holds",
        /// A rule's `tool` is `.*` or `.+`.
        BroadTool = "broad-tool",
        /// A rule blocks without telling the agent why.
        MissingMessage = "missing-message",
        /// A rule with a `chain` allows the call.
        AllowingChain = "allowing-chain",
        /// Two rules for the same tool have different verdicts, and may match the same call.
        ConflictingVerdicts = "conflicting-verdicts",
        /// What looks like a glob or a regex stands where a tool's exact name is read.
        LiteralName = "literal-name",
        /// A rule reads a field that events do not have, or not in its phase, so it is always missing.
        UnknownField = "unknown-field",
        /// A regex has `\\b`, `\\d`, `\\s` or `\\w`, which matches a backslash and a letter. YAML halves
        /// backslashes only inside double quotes.
        DoubledBackslash = "doubled-backslash",
        /// An unquoted value in a `when` takes in an `and`, an `or` or a `)` that may have been meant as
        /// syntax; or a regex in a CEL string has `\b`, which is a backspace there.
        AmbiguousValue = "ambiguous-value",
        /// A key that is unknown or has no effect where it stands, in a format that lets it pass.
        IgnoredKey = "ignored-key",
        /// The pack assigns its policies by lists, and none names this one.
        UnassignedPolicy = "unassigned-policy",
        /// An operand in an expression can never have the type that is needed, so evaluating it always fails.
        MistypedOperand = "mistyped-operand",
        /// A replacement refers to a group that its pattern does not have.
        UnknownGroup = "unknown-group",
        /// No event makes a rule's condition true.
        NeverMatches = "never-matches",
        /// No event makes a rule's condition true, so it fires only when it cannot be evaluated.
        OnlyByError = "only-by-error",
        /// A rule can never decide, as one or several others win whenever it matches.
        HiddenRule = "hidden-rule",
        /// A rule matches every event, or every call of its tools, though it has conditions.
        AlwaysMatches = "always-matches",
        /// An id or a pattern has a character that only looks like ASCII, or an invisible one.
        LookalikeCharacter = "lookalike-character",
        /// An id or a pattern has a character that changes the order in which text is shown.
        BidirectionalCharacter = "bidirectional-character",
        /// A rule names a tool that the server does not list.
        UnknownTool = "unknown-tool",
        /// A rule reads an argument that none of its tools has.
        UnknownArgument = "unknown-argument",
        /// A test cannot fit the type that the tool's schema gives its argument.
        MistypedArgument = "mistyped-argument",
        /// A comment that is meant to silence a warning is malformed, or names no warning.
        InvalidSilence = "invalid-silence",
    }
    Note {
        /// No rule can match a call of a tool that the server lists.
        UncoveredTool = "uncovered-tool",
        /// The analysis ran out of steps, so some warnings may be missing.
        AnalysisBudget = "analysis-budget",
    }
}

#[cfg(test)]
mod tests {
    use super::Code;

    #[test]
    fn the_manual_lists_exactly_these_codes() {
        let manual =
            std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/diagnostics.md")).unwrap();
        let mut listed: Vec<_> = manual
            .lines()
            .filter_map(|line| line.strip_prefix("| `")?.strip_suffix(" |")?.split_once("` | "))
            .collect();
        let mut codes: Vec<_> = Code::ALL.iter().map(|code| (code.name(), code.meaning())).collect();
        listed.sort_unstable();
        codes.sort_unstable();
        assert_eq!(listed, codes);
    }
}
