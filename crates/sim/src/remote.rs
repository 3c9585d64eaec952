//! The console, the panel and a test wait for terminals, pipes and sockets. So each has a thread of
//! its own, and reaches the main loop's `T` through a [`Remote`].

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};

use mio::Waker;

type Job<T> = Box<dyn FnOnce(&mut T) + Send>;

/// The operator's end. Dropping it ends the main loop.
pub struct Remote<T> {
    /// `None` is the last.
    jobs: Sender<Option<Job<T>>>,
    waker: Arc<Waker>,
}

/// The main loop's end.
pub struct Desk<T> {
    jobs: Receiver<Option<Job<T>>>,
    /// A waker that is dropped takes its last wake-up with it.
    _waker: Arc<Waker>,
}

pub fn pair<T>(waker: Waker) -> (Remote<T>, Desk<T>) {
    let ((sender, jobs), waker) = (mpsc::channel(), Arc::new(waker));
    (Remote { jobs: sender, waker: waker.clone() }, Desk { jobs, _waker: waker })
}

impl<T> Remote<T> {
    /// Has the main loop do `job` between two passes. `None` if that loop has ended.
    pub fn call<R: Send + 'static>(
        &self,
        job: impl FnOnce(&mut T) -> R + Send + 'static,
    ) -> Option<R> {
        let (sender, result) = mpsc::sync_channel(1);
        self.jobs.send(Some(Box::new(move |served| _ = sender.send(job(served))))).ok()?;
        self.waker.wake().ok()?;
        result.recv().ok()
    }
}

impl<T> Drop for Remote<T> {
    fn drop(&mut self) {
        _ = self.jobs.send(None);
        _ = self.waker.wake();
    }
}

impl<T> Desk<T> {
    /// Does the jobs that the waker has announced. Returns whether the operator is still there.
    pub fn serve(&self, served: &mut T) -> bool {
        // Those that come meanwhile wait for the next pass.
        let jobs = Vec::from_iter(self.jobs.try_iter());
        jobs.into_iter().all(|job| job.map(|job| job(served)).is_some())
    }
}
