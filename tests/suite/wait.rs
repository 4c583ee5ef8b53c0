//! Waiting in real time, always with a limit, so that a test that would hang fails and says what it awaited.

use std::{
    process::{Command, Output, Stdio},
    time::Duration,
};

use tokio::io::AsyncWriteExt;

/// Only a failing test waits this long.
pub const WAIT_LIMIT: Duration = Duration::from_secs(90);

/// Awaits `future`. `what` completes "gave up waiting for".
pub async fn wait_for<T>(what: &str, future: impl Future<Output = T>) -> T {
    let result = tokio::time::timeout(WAIT_LIMIT, future).await;
    result.unwrap_or_else(|_| panic!("gave up waiting for {what} after {WAIT_LIMIT:?}"))
}

/// Polls until the condition holds.
pub async fn eventually(what: &str, holds: impl AsyncFn() -> bool) {
    wait_for(what, async {
        while !holds().await {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    })
    .await;
}

/// Runs a program to its end with `input` as its standard input, and kills it at the limit.
/// It blocks, and works both inside and outside a runtime.
pub fn run_to_end(command: Command, input: &[u8]) -> Output {
    let what = format!("{:?} {:?} to exit", command.get_program(), command.get_args().collect::<Vec<_>>());
    let mut command = tokio::process::Command::from(command);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).kill_on_drop(true);
    let run = async {
        let mut child = command.spawn().unwrap_or_else(|error| panic!("{:?}: {error}", command.as_std().get_program()));
        // It may end without reading.
        child.stdin.take().unwrap().write_all(input).await.ok();
        child.wait_with_output().await.unwrap()
    };
    let runtime = || tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let result = std::thread::scope(|scope| scope.spawn(|| runtime().block_on(wait_for(&what, run))).join());
    result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
