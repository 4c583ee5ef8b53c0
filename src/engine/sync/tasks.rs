//! The engine's running tasks, and the signal that tells the scheduler to look at the timers again.

use std::sync::Arc;

use tokio::{sync::Notify, task::JoinHandle};
use tokio_util::task::TaskTracker;

#[derive(Clone, Default)]
pub struct Tasks {
    tracker: TaskTracker,
    timers_changed: Arc<Notify>,
}

impl Tasks {
    /// Any task may set a timer, so the scheduler is told when it ends.
    pub fn spawn<T: Send + 'static>(&self, work: impl Future<Output = T> + Send + 'static) -> JoinHandle<T> {
        let timers_changed = self.timers_changed.clone();
        self.tracker.spawn(async move {
            let result = work.await;
            timers_changed.notify_one();
            result
        })
    }

    /// Returns once no task is running.
    pub async fn idle(&self) {
        self.tracker.close();
        self.tracker.wait().await;
    }

    pub fn report_timers_changed(&self) {
        self.timers_changed.notify_one();
    }

    pub async fn timers_changed(&self) {
        self.timers_changed.notified().await;
    }
}
