//! A method's name is its entrypoint's name. Where Python does not allow one, the whole parameter becomes the variant
//! that a single method takes, whose layout may give its cases any name.

use xpile_ir::{Arm, Contract, Diagnostic, Entrypoint, Field, Fields, Layout, Local, Match, Pattern, Signature};
use xpile_ir::{Stmt, StmtKind, Type};

use crate::translate::is_identifier;

pub fn merge_entrypoints(contract: &mut Contract, warnings: &mut Vec<Diagnostic>) {
    let unnameable = contract.entrypoints.iter().find(|entrypoint| !is_identifier(&entrypoint.name));
    // A variant of one case has no name on the wire.
    let Some(Entrypoint { name, span, .. }) = unnameable.filter(|_| contract.entrypoints.len() > 1) else { return };
    let note = format!("Python allows no method `{name}`, so each entrypoint becomes a case of the method `dispatch`");
    warnings.push(Diagnostic::note(*span, note).help("callers see no difference"));

    let case = |entrypoint: &Entrypoint| Field::new(entrypoint.name.clone(), entrypoint.signature.argument.clone());
    let layout = std::mem::replace(&mut contract.entrypoint_layout, Layout::Leaf(0));
    let call =
        Local::new("call", Type::variant(Fields { list: contract.entrypoints.iter().map(case).collect(), layout }));
    let arm = |(case, Entrypoint { signature, body, comments, .. }): (usize, Entrypoint)| {
        let payload = match &signature.params[..] {
            [] => Pattern::Ignore,
            [only] => only.pattern(),
            several => Pattern::Parts(several.iter().map(Local::pattern).collect()),
        };
        Arm { case, payload, body, comments }
    };
    let (span, entrypoints) = (*span, std::mem::take(&mut contract.entrypoints));
    let choice =
        Match { subject: call.read(), arms: entrypoints.into_iter().enumerate().map(arm).collect(), otherwise: None };
    let is_free = |name: &String| contract.views.iter().all(|view| *view.name != **name);
    let name = (0..).map(|length| format!("dispatch{}", "_".repeat(length))).find(is_free).unwrap_or_default();
    contract.entrypoints.push(Entrypoint {
        name: name.into(),
        annotated: false,
        signature: Signature::named(vec![call]),
        getter: None,
        body: vec![Stmt::new(StmtKind::Match(choice), span)],
        comments: Default::default(),
        span,
    });
}
