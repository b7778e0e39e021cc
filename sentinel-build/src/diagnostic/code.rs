//! The stable codes of diagnostics. `docs/diagnostics.md` explains each.

use super::Severity;

macro_rules! codes {
    ($($severity:ident { $($variant:ident = $name:literal,)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Code {
            $($($variant,)*)*
        }

        impl Code {
            #[cfg(test)]
            const ALL: &[Self] = &[$($(Self::$variant,)*)*];

            pub(crate) fn name(self) -> &'static str {
                match self {
                    $($(Self::$variant => $name,)*)*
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
        UnreadableFile = "unreadable-file",
        InvalidEncoding = "invalid-encoding",
        InvalidYaml = "invalid-yaml",
        DuplicateKey = "duplicate-key",
        UnknownFormat = "unknown-format",
        LimitExceeded = "limit-exceeded",
        Unsupported = "unsupported",
        UnknownKey = "unknown-key",
        MissingKey = "missing-key",
        ConflictingKeys = "conflicting-keys",
        WrongType = "wrong-type",
        UnknownValue = "unknown-value",
        InvalidValue = "invalid-value",
        DuplicateId = "duplicate-id",
        UnknownName = "unknown-name",
        UnknownOperator = "unknown-operator",
        InvalidCondition = "invalid-condition",
        InvalidRegex = "invalid-regex",
        UnsupportedRegex = "unsupported-regex",
        InvalidInclude = "invalid-include",
        CircularExtends = "circular-extends",
        LegacySpelling = "legacy-spelling",
        TestFailed = "test-failed",
        MissingTests = "missing-tests",
    }
    Warning {
        EmptyPack = "empty-pack",
        OverriddenKey = "overridden-key",
        AttemptLimit = "attempt-limit",
        HiddenByApproval = "hidden-by-approval",
        WeakenedAction = "weakened-action",
        NonstandardKey = "nonstandard-key",
        NeverHolds = "never-holds",
        BroadTool = "broad-tool",
        MissingMessage = "missing-message",
        AllowingChain = "allowing-chain",
        ConflictingVerdicts = "conflicting-verdicts",
        LiteralName = "literal-name",
        UnknownField = "unknown-field",
        DoubledBackslash = "doubled-backslash",
        AmbiguousValue = "ambiguous-value",
        IgnoredKey = "ignored-key",
        UnassignedPolicy = "unassigned-policy",
        MistypedOperand = "mistyped-operand",
        UnknownGroup = "unknown-group",
    }
}

#[cfg(test)]
mod tests {
    use super::Code;

    #[test]
    fn the_manual_lists_exactly_these_codes() {
        let manual =
            std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/diagnostics.md")).unwrap();
        let mut listed: Vec<_> =
            manual.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
        let mut codes: Vec<_> = Code::ALL.iter().map(|code| code.name()).collect();
        listed.sort_unstable();
        codes.sort_unstable();
        assert_eq!(listed, codes);
    }
}
