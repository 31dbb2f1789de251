//! One call, and what it does.

use std::fmt;
use std::rc::Rc;

use xpile_interpreter::{Context, Failure, Machine, Outcome, World};
use xpile_michelson::{Script, Type, Value};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    Entrypoint(Rc<str>),
    View(Rc<str>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub target: Target,
    pub ty: Type,
    pub argument: Value,
    pub context: Context,
}

#[derive(Clone, Debug)]
pub enum Effect {
    Succeeded(Outcome),
    Answered(Value, Type),
    Failed(Failure),
}

impl Call {
    /// Gives the effect, and the steps that it took.
    pub fn run(&self, script: &Script, storage: &Value, world: &mut dyn World, step_limit: u64) -> (Effect, u64) {
        let mut machine = Machine::new(&self.context, world).with_step_limit(step_limit);
        let (argument, storage) = (self.argument.clone(), storage.clone());
        let effect = match &self.target {
            Target::Entrypoint(name) => script
                .entrypoint(name)
                .map(|entrypoint| machine.call(script, entrypoint.wrap(argument), storage).map(Effect::Succeeded)),
            Target::View(name) => script.view(name).map(|view| {
                machine
                    .view(script, view, argument, storage)
                    .map(|result| Effect::Answered(result, view.output.clone()))
            }),
        };
        let missing = || Err(Failure::Unsupported(format!("there is no {}", self.target)));
        (effect.unwrap_or_else(missing).unwrap_or_else(Effect::Failed), machine.steps())
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Entrypoint(name) => write!(f, "entrypoint `{name}`"),
            Self::View(name) => write!(f, "view `{name}`"),
        }
    }
}
