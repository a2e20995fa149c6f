//! The summary's `peak`.

use serde_json::Value;
use stdg_case::Case;

use crate::error::Result;
use crate::focus;
use crate::observer::{Context, Observer};

#[derive(Default)]
pub(super) struct Focus {
    peak: Option<Value>,
}

impl Focus {
    pub fn new(case: &Case) -> Option<Self> {
        case.output.statistics.map(|_| Self::default())
    }
}

impl Observer for Focus {
    fn finish(&mut self, context: &mut Context) -> Result<()> {
        self.peak = context.maps.as_ref().and_then(|maps| focus::describe(context.setting, &context.cells, maps));
        Ok(())
    }

    fn summarize(&self, summary: &mut Value) {
        self.peak.iter().for_each(|peak| summary["peak"] = peak.clone());
    }
}
