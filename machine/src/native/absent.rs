//! What stands in for the native tier in a build without the feature `native`. None is ever made.

use crate::bytecode::{Code, Procedure};
use crate::thread::{Control, Thread};
use crate::{Heap, NativeCode, Program, Tiering};

pub(crate) struct Native {
    pub made: NativeCode,
}

impl Native {
    pub fn new(_: Tiering, _: usize, _: bool) -> Option<Box<Self>> {
        None
    }

    pub fn run_hot(&self, _: Procedure, _: &Heap, _: &Program, _: &Thread) -> Control {
        Control::Idle
    }

    pub fn install_finished(&self, _: &Code, _: u64) -> Option<()> {
        None
    }
}
