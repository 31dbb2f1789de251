//! Scripts that are on the chain, and so may hold instructions that a new one may not.

use crate::{Node, Prim, Script, TypeError};

/// Each one costs another check of the whole script.
const MOST_OLD_INSTRUCTIONS: usize = 300;

impl Script {
    /// Like [`Script::check`], but also takes `SUB` on mutez and `TICKET_DEPRECATED`. Where those stop the call with
    /// an error that has no value, the script fails with the integer 0.
    pub fn check_deployed(node: &Node) -> Result<Script, TypeError> {
        let mut outcome = Script::check(node);
        let mut node = node.clone();
        for _ in 0..MOST_OLD_INSTRUCTIONS {
            let Err(error) = &outcome else { break };
            let culprit = error.path.iter().try_fold(&mut node, |node, index| node.children_mut().get_mut(*index));
            let (culprit, successor) = match culprit {
                Some(culprit) if culprit.is(Prim::SUB) => (culprit, Prim::SUB_MUTEZ),
                Some(culprit) if culprit.is(Prim::TICKET_DEPRECATED) => (culprit, Prim::TICKET),
                _ => break,
            };
            let fail = [Node::apply(Prim::PUSH, [Node::prim(Prim::int), Node::int(0)]), Node::prim(Prim::FAILWITH)];
            *culprit = Node::seq([Node::prim(successor), Node::apply(Prim::IF_NONE, [Node::seq(fail), Node::seq([])])]);
            match Script::check(&node) {
                Err(next) if next.path.starts_with(&error.path) => break,
                next => outcome = next,
            }
        }
        outcome
    }
}

#[cfg(test)]
mod tests {
    use crate::Script;
    use crate::text::Syntax;

    #[test]
    fn only_a_deployed_script_may_subtract_mutez() {
        let script = |ty: &str| {
            let text =
                format!("parameter {ty}; storage mutez; code {{ UNPAIR; SUB; AMOUNT; SUB; NIL operation; PAIR }}");
            Syntax::sequence(&text).unwrap().expand().unwrap()
        };
        assert!(Script::check(&script("mutez")).is_err());
        assert!(Script::check_deployed(&script("mutez")).is_ok());
        assert_eq!(Script::check_deployed(&script("string")).err(), Script::check(&script("string")).err());
    }
}
