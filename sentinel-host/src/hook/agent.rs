//! The coding agents, and what each calls the moments at which it runs a hook.

use clap::ValueEnum;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum Agent {
    Claude,
    Codex,
    Gemini,
    Cursor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Moment {
    /// Before a tool runs.
    Before,
    After,
    /// After a tool failed, when its error can no longer be changed.
    Failed,
    Prompt,
}

impl Agent {
    /// As `--agent` spells it.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Claude => "claude",
            Self::Codex => "codex",
            Self::Gemini => "gemini",
            Self::Cursor => "cursor",
        }
    }

    /// The events that `install-hook` asks for. Between them, they see each call once.
    pub(super) fn events(self) -> &'static [(&'static str, Moment)] {
        use Moment::{After, Before, Failed, Prompt};
        match self {
            Self::Claude => &[
                ("PreToolUse", Before),
                ("PostToolUse", After),
                ("PostToolUseFailure", Failed),
                ("UserPromptSubmit", Prompt),
            ],
            Self::Codex => &[("PreToolUse", Before), ("PostToolUse", After), ("UserPromptSubmit", Prompt)],
            Self::Gemini => &[("BeforeTool", Before), ("AfterTool", After), ("BeforeAgent", Prompt)],
            Self::Cursor => &[("preToolUse", Before), ("postToolUse", After), ("beforeSubmitPrompt", Prompt)],
        }
    }

    pub(super) fn moment(self, event: &str) -> Option<Moment> {
        match (self, event) {
            (Self::Cursor, "beforeShellExecution" | "beforeMCPExecution" | "beforeReadFile") => {
                Some(Moment::Before)
            }
            _ => self.events().iter().find(|(name, _)| *name == event).map(|&(_, moment)| moment),
        }
    }
}
