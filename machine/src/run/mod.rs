//! Runs a thread, passing control between the one-step reducer and the interpreter.

mod cursors;
mod interpreter;
mod large_integers;
mod reduce;
mod rules;
mod slow_paths;

use crate::fault::Fault;
use crate::heap::Activity;
use crate::host::{Checked, Host};
use crate::layout::{Continuation, Word};
use crate::machine::Machine;
use crate::thread::{Control, Exit};

impl Machine {
    /// Reduces a graph to weak head normal form.
    ///
    /// The collector may run, so any other word that the caller needs must be [held](crate::Heap::hold).
    pub fn evaluate(&mut self, graph: Word, host: &mut dyn Host) -> Result<Word, Fault> {
        self.set_aside();
        self.thread.stack.suspend(Continuation::Finish);
        self.thread.control = Control::Unwind(graph);
        self.resume(host)
    }

    /// Goes on with the last evaluation, from where a limit or the host stopped it.
    pub fn resume(&mut self, host: &mut dyn Host) -> Result<Word, Fault> {
        self.thread.expect_idle();
        self.thread.is_running = true;
        let host = &mut Checked { host, program: self.thread.program };
        host.check(self);
        let result = match self.heap.ledger {
            Some(_) => self.drive::<true>(host),
            None => self.drive::<false>(host),
        };
        self.thread.is_running = false;
        self.heap.set_beacon(Activity::Host);
        result
    }

    fn drive<const LEDGER: bool>(&mut self, host: &mut dyn Host) -> Result<Word, Fault> {
        let mut control = std::mem::take(&mut self.thread.control);
        loop {
            let exit = match control {
                Control::Unwind(head) => self.unwind(head, host)?,
                Control::Execute(address) => self.execute::<LEDGER>(address)?,
                Control::Return(value) => {
                    Exit::Continue(self.thread.deliver(&mut self.heap, value))
                }
                // Optimised strict code returns an argument as it is, and other code may have passed a graph.
                Control::Finished(value) => match self.heap.value_or_redex(value) {
                    Ok(value) => return Ok(value),
                    Err(redex) => {
                        self.thread.stack.suspend(Continuation::Finish);
                        Exit::Continue(Control::Unwind(redex))
                    }
                },
                Control::Idle => panic!("no evaluation has stopped"),
            };
            // Bytecode looks at the floor by itself.
            let exit = match exit {
                Exit::Continue(next @ Control::Unwind(_))
                    if self.thread.stack.base < self.thread.stack.floor =>
                {
                    self.thread.poll_soon();
                    Exit::Poll(next)
                }
                exit => exit,
            };
            control = match exit {
                Exit::Continue(next) => next,
                Exit::Poll(next) => {
                    self.thread.control = next;
                    self.poll(host)?;
                    self.thread.control = Control::Idle;
                    next
                }
            };
        }
    }

    fn poll(&mut self, host: &mut dyn Host) -> Result<(), Fault> {
        self.heap.set_beacon(Activity::Collector);
        let wants_step = !self.thread.stack.lower_floor();
        let allowed = self.thread.max_steps.saturating_sub(self.thread.steps());
        let progress = self.progress();
        let limit = self
            .collect_if_due()
            .err()
            .or((wants_step && allowed == 0).then_some(Fault::StepLimit));
        self.heap.set_beacon(Activity::Host);
        let wanted = host.poll(self, limit.is_some())?;
        if let Some(limit) = limit {
            return Err(limit);
        }
        let most = self.steps_to_next_poll(progress);
        self.thread.fuel = wanted.clamp(1, most).min(allowed);
        self.thread.granted += self.thread.fuel;
        Ok(())
    }

    /// Counts a step of the host's own, such as printing a pair, so that limits apply to it.
    pub fn charge_step(&mut self, host: &mut dyn Host) -> Result<(), Fault> {
        while self.thread.fuel == 0 {
            self.poll(host)?;
        }
        self.thread.fuel -= 1;
        self.thread.charged += 1;
        Ok(())
    }
}
