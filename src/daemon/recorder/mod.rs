//! The thread that keeps each line's recent messages and writes traces.
//!
//! Signalling only copies octets into its queue. If a disk holds the thread up, what finds the
//! queue full is left out and counted.

mod history;
mod subjects;
mod trace;

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde_json::Value;
use tokio::sync::oneshot;

use self::history::History;
use self::subjects::Subjects;
use self::trace::Trace;
pub use self::trace::TraceStatus;
use super::Tapped;
use super::tap::Saved;
use crate::config::Config;

/// Octets that may wait for the thread.
const BACKLOG: usize = 16 << 20;
/// What a job other than a message counts for.
const JOB: usize = 1024;
/// While the thread sleeps, signalling need not wake it for each message.
const PAUSE: Duration = Duration::from_millis(20);

enum Job {
    Message(Saved),
    Configure(Arc<Config>),
    Ask(Box<dyn FnOnce(&mut Worker) + Send>),
}

#[derive(Default)]
struct Shared {
    backlog: AtomicUsize,
    /// Messages left out since the thread last looked.
    missed: AtomicUsize,
    /// Never locked while a file is written.
    status: Mutex<TraceStatus>,
}

impl Shared {
    fn status(&self) -> MutexGuard<'_, TraceStatus> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The thread ends with the last of these. Each question gives `None` if it is held up.
#[derive(Clone)]
pub struct Recorder {
    jobs: Sender<(Job, usize)>,
    shared: Arc<Shared>,
}

impl Recorder {
    pub fn start(config: Arc<Config>) -> io::Result<Self> {
        let (jobs, queued) = channel();
        let shared = Arc::<Shared>::default();
        let worker = Worker {
            config,
            subjects: Subjects::default(),
            history: History::default(),
            trace: None,
            shared: shared.clone(),
        };
        std::thread::Builder::new().name("recorder".into()).spawn(move || worker.run(&queued))?;
        Ok(Self { jobs, shared })
    }

    pub fn record(&self, tapped: &Tapped<'_>) {
        let saved = Saved::new(tapped);
        let size = saved.size();
        if !self.offer(Job::Message(saved), size) {
            self.shared.missed.fetch_add(1, Ordering::Relaxed);
        }
    }

    pub fn configure(&self, config: Arc<Config>) {
        // If the thread has failed, the next question shows it.
        let _ = self.jobs.send((Job::Configure(config), 0));
    }

    pub fn status(&self) -> TraceStatus {
        self.shared.status().clone()
    }

    /// A line's recent messages, oldest first.
    pub async fn history(&self, line: usize) -> Option<Vec<Value>> {
        self.ask(move |worker| worker.history.of(&worker.config, line)).await
    }

    /// Ends any trace and begins another, of `lines` or of everything. Gives the first file's name.
    pub async fn start_trace(&self, lines: Option<Vec<usize>>) -> Option<Result<String, String>> {
        self.ask(|worker| {
            let trace = Trace::begin(&worker.config, lines)?;
            worker.stop_trace();
            let (file, lines) = (trace.file(), trace.lines());
            tracing::info!(file, lines, "the trace has started");
            *worker.shared.status() =
                TraceStatus { running: true, lines, file: Some(file.clone()), ..TraceStatus::default() };
            worker.trace = Some(trace);
            Ok(file)
        })
        .await
    }

    /// Gives the state before, with all that was queued written.
    pub async fn stop_trace(&self) -> Option<TraceStatus> {
        self.ask(Worker::stop_trace).await
    }

    async fn ask<T: Send + 'static>(&self, question: impl FnOnce(&mut Worker) -> T + Send + 'static) -> Option<T> {
        let (reply, answer) = oneshot::channel();
        let job = move |worker: &mut Worker| {
            // What was given up for lost must not happen later.
            if !reply.is_closed() {
                let _ = reply.send(question(worker));
            }
        };
        self.offer(Job::Ask(Box::new(job)), JOB);
        tokio::time::timeout(Duration::from_secs(10), answer).await.ok()?.ok()
    }

    fn offer(&self, job: Job, size: usize) -> bool {
        let has_room = self.shared.backlog.load(Ordering::Relaxed) < BACKLOG;
        has_room && {
            self.shared.backlog.fetch_add(size, Ordering::Relaxed);
            self.jobs.send((job, size)).is_ok()
        }
    }
}

struct Worker {
    config: Arc<Config>,
    subjects: Subjects,
    history: History,
    trace: Option<Trace>,
    shared: Arc<Shared>,
}

impl Worker {
    fn run(mut self, queued: &Receiver<(Job, usize)>) {
        while let Ok(first) = queued.recv() {
            for (job, size) in std::iter::once(first).chain(queued.try_iter()) {
                match job {
                    Job::Message(saved) => self.record(saved),
                    Job::Configure(config) => {
                        self.config = config;
                        self.subjects.forget_routes();
                    }
                    Job::Ask(question) => question(&mut self),
                }
                self.shared.backlog.fetch_sub(size, Ordering::Relaxed);
            }
            self.flush();
            std::thread::sleep(PAUSE);
        }
    }

    fn record(&mut self, saved: Saved) {
        let tapped = saved.tapped();
        let content = tapped.decode(&self.config);
        let subjects = self.subjects.of(&self.config, &tapped, &content);
        if let Some(trace) = &mut self.trace
            && let Err(error) = trace.write(&self.config, tapped.time, content, &subjects)
        {
            self.fail(&error);
        }
        self.history.keep(saved, subjects, self.config.trace.history_kb * 1000);
    }

    fn flush(&mut self) {
        let missed = self.shared.missed.swap(0, Ordering::Relaxed);
        if missed > 0 {
            self.subjects.lose_sequence();
        }
        let Some(trace) = &mut self.trace else { return };
        if missed > 0 {
            tracing::warn!(messages = missed, "messages are missing from the trace, as it was not written in time");
        }
        if let Err(error) = trace.flush() {
            return self.fail(&error);
        }
        let mut status = self.shared.status();
        (status.file, status.messages) = (Some(trace.file()), trace.messages());
        status.missed += missed as u64;
    }

    fn fail(&mut self, error: &io::Error) {
        let Some(trace) = self.trace.take() else {
            return;
        };
        let problem = format!("{} cannot be written: {error}", trace.file());
        tracing::error!("the trace has stopped, and calls go on: {problem}");
        let mut status = self.shared.status();
        (status.running, status.problem) = (false, Some(problem));
    }

    fn stop_trace(&mut self) -> TraceStatus {
        self.flush();
        if let Some(trace) = self.trace.take() {
            tracing::info!(file = trace.file(), messages = trace.messages(), "the trace has ended");
        }
        std::mem::take(&mut self.shared.status())
    }
}
