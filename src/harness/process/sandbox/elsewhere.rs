//! The sandbox on systems other than Linux, where nothing is enforced.

use std::process::{Child, Command};

use anyhow::{Result, ensure};

use super::confinement::{Confinement, LandlockSupport};
use super::effect::Effect;
use crate::harness::process::launch;

/// This type has no values, because no child can be watched.
pub enum EffectWatcher {}

impl EffectWatcher {
    pub fn take_effect(&self) -> Result<Option<Effect>> {
        match *self {}
    }
}

pub fn landlock_support() -> LandlockSupport {
    LandlockSupport::Unavailable
}

/// Starts `command` without write confinement or resource limits. Fails if the child must be watched for effects.
pub fn spawn(command: &mut Command, confinement: &Confinement) -> Result<(Child, Option<EffectWatcher>)> {
    ensure!(confinement.effects.is_none(), "watching a program for side effects needs Linux");
    Ok((launch::spawn(command)?, None))
}
