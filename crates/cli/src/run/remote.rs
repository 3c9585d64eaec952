//! The console and the panel wait for terminals and pipes, so each has a thread of its own, and
//! reaches the station through a [`Remote`].

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::JoinHandle;

use anyhow::Result;
use mio::Waker;

use super::simulator::Simulator;

pub type Job = Box<dyn FnOnce(&mut Simulator) + Send>;

/// The console or the panel. The program ends when it returns.
pub type Operator = Box<dyn FnOnce(&Remote) -> Result<()> + Send>;

/// The operator's end.
pub struct Remote {
    /// `None` is the last.
    jobs: Sender<Option<Job>>,
    waker: Arc<Waker>,
}

impl Remote {
    /// Has the main loop do `job` between two passes. `None` if that loop has ended.
    pub fn call<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Simulator) -> T + Send + 'static,
    ) -> Option<T> {
        let (sender, result) = mpsc::sync_channel(1);
        self.jobs.send(Some(Box::new(move |simulator| _ = sender.send(job(simulator))))).ok()?;
        self.waker.wake().ok()?;
        result.recv().ok()
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        _ = self.jobs.send(None);
        _ = self.waker.wake();
    }
}

/// The main loop's end.
pub struct Desk {
    jobs: Receiver<Option<Job>>,
    thread: Option<JoinHandle<Result<()>>>,
    /// A waker that is dropped takes its last wake-up with it.
    _waker: Arc<Waker>,
}

impl Desk {
    pub fn start(operator: Operator, waker: Waker) -> Self {
        let ((sender, jobs), waker) = (mpsc::channel(), Arc::new(waker));
        let remote = Remote { jobs: sender, waker: waker.clone() };
        Self { jobs, thread: Some(std::thread::spawn(move || operator(&remote))), _waker: waker }
    }

    /// Does the job that the waker has announced. Returns the operator's result, once it has one.
    pub fn serve(&mut self, simulator: &mut Simulator) -> Option<Result<()>> {
        if let Some(job) = self.jobs.try_recv().ok()? {
            job(simulator);
            return None;
        }
        Some(self.thread.take()?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }
}
