//! The summary's `peak`.

use serde_json::Value;
use stdg_case::Case;

use crate::advice::beyond_the_model;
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
        let case = &context.setting.case;
        let pressure = self.peak.as_ref().and_then(|peak| peak["pressure"].as_f64());
        // A march is watched throughout.
        if let Some(warning) = pressure.filter(|_| case.steady.is_some()).and_then(|p| beyond_the_model(case, p)) {
            context.messages.warn_about_case(warning);
        }
        Ok(())
    }

    fn summarize(&self, summary: &mut Value) {
        self.peak.iter().for_each(|peak| summary["peak"] = peak.clone());
    }
}
