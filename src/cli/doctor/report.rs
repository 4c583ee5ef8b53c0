//! One line a check, printed as it is made, with the fix under a failure or a warning.

use std::{fmt::Display, io::Write};

use anstyle::{AnsiColor, Style};

use crate::{access::Fault, entra::GraphError, message::fault};

#[derive(Default)]
pub struct Report {
    pub failures: usize,
    pub warnings: usize,
}

impl Report {
    pub fn ok(&self, check: &str, found: impl Display) {
        print("ok", AnsiColor::Green.on_default(), format!("{check}: {found}"));
    }

    pub fn skip(&self, check: &str, why: impl Display) {
        print("skipped", Style::new(), format!("{check}: {why}"));
    }

    /// How the tenant behaves, which is neither right nor wrong.
    pub fn saw(&self, check: &str, found: impl Display) {
        print("seen", AnsiColor::Cyan.on_default(), format!("{check}: {found}"));
    }

    pub fn warn(&mut self, check: &str, found: impl Display, fix: impl Display) {
        self.warnings += 1;
        print("warning", AnsiColor::Yellow.on_default(), format!("{check}: {found}"));
        print("", Style::new(), format!("Fix: {fix}"));
    }

    pub fn fail(&mut self, check: &str, found: impl Display, fix: impl Display) {
        self.failures += 1;
        print("FAILED", AnsiColor::Red.on_default().bold(), format!("{check}: {found}"));
        print("", Style::new(), format!("Fix: {fix}"));
    }

    pub fn fault(&mut self, check: &str, found: impl Display, why: &Fault) {
        self.fail(check, found, fault::explain(why).plain(&|time| time.to_rfc3339()));
    }

    /// As [`Self::fault`], with the service's own words.
    pub fn error(&mut self, check: &str, found: impl Display, error: &GraphError) {
        self.fault(check, with_detail(found, error), &error.fault);
    }

    pub fn sum_up(&self) {
        writeln!(std::io::stdout(), "\nFailures: {}. Warnings: {}.", self.failures, self.warnings).ok();
    }
}

/// What was found, and then the service's own words.
pub fn with_detail(found: impl Display, error: &GraphError) -> String {
    error.detail.as_ref().map_or_else(|| found.to_string(), |detail| format!("{found}: {detail}"))
}

/// Ignores a closed pipe, which must change neither the checks nor the exit status.
fn print(word: &str, style: Style, text: String) {
    // Names from other systems must not move the cursor or forge a line.
    let text = text.replace(char::is_control, " ");
    writeln!(anstream::stdout(), "{style}{word:<8}{style:#}{text}").ok();
}
