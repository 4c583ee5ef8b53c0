//! Slack, beyond what every platform does.

mod serving;
