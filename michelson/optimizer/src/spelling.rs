//! The shortest spelling of types and data: a right comb is written nested or flat, whichever takes fewer bytes.

use xpile_michelson::{Node, Prim};

/// A type or a value with binary pairs, respelled. Code inside it stays as it is.
pub fn compact(node: &Node) -> Node {
    match node {
        Node::Prim(prim @ (Prim::pair | Prim::Pair), args, annotations) if args.len() == 2 => {
            let (mut parts, mut rest) = (vec![compact(&args[0])], &args[1]);
            while let Node::Prim(inner, args, unnamed) = rest
                && let [first, second] = args.as_slice()
                && inner == prim
                && unnamed.is_empty()
            {
                parts.push(compact(first));
                rest = second;
            }
            let last = compact(rest);
            let flat_from = match prim {
                Prim::Pair => 4,
                _ if annotations.is_empty() => 7,
                _ => 5,
            };
            if parts.len() + 1 >= flat_from {
                parts.push(last);
                return if *prim == Prim::Pair {
                    Node::Seq(parts)
                } else {
                    Node::Prim(*prim, parts, annotations.clone())
                };
            }
            let nested = parts.into_iter().rfold(last, |rest, part| Node::apply(*prim, [part, rest]));
            annotations.iter().fold(nested, |node, annotation| node.annotated(annotation))
        }
        Node::Prim(prim, args, annotations) if !prim.is_instruction() => {
            Node::Prim(*prim, args.iter().map(compact).collect(), annotations.clone())
        }
        Node::Seq(items) => Node::seq(items.iter().map(compact)),
        _ => node.clone(),
    }
}
