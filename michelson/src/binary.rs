//! Binary Micheline, as the chain stores it and as `PACK` writes it after its `05`.

use num_bigint::{BigInt, BigUint, Sign};

use crate::{MAX_DEPTH, Node, Prim};

const INT: u8 = 0;
const STRING: u8 = 1;
const SEQ: u8 = 2;
/// Tags 3 to 8 are the primitives of up to two arguments: this, plus two an argument, plus one if annotated.
const SHORT_PRIM: u8 = 3;
const LONG_PRIM: u8 = 9;
const BYTES: u8 = 10;

pub fn encode(node: &Node) -> Vec<u8> {
    let mut out = Vec::new();
    write(node, &mut out);
    out
}

/// Reads one node that fills `bytes` exactly.
pub fn decode(mut bytes: &[u8]) -> Option<Node> {
    let node = read(&mut bytes, 0)?;
    bytes.is_empty().then_some(node)
}

fn write(node: &Node, out: &mut Vec<u8>) {
    match node {
        Node::Int(value) => write_int(value, out),
        Node::String(text) => {
            out.push(STRING);
            sized(out, |out| out.extend(text.as_bytes()));
        }
        Node::Bytes(bytes) => {
            out.push(BYTES);
            sized(out, |out| out.extend(bytes));
        }
        Node::Seq(items) => {
            out.push(SEQ);
            sized(out, |out| items.iter().for_each(|item| write(item, out)));
        }
        Node::Prim(prim, args, annotations) => {
            let annotated = !annotations.is_empty();
            if args.len() <= 2 {
                out.extend([SHORT_PRIM + 2 * args.len() as u8 + u8::from(annotated), prim.tag()]);
                args.iter().for_each(|arg| write(arg, out));
            } else {
                out.extend([LONG_PRIM, prim.tag()]);
                sized(out, |out| args.iter().for_each(|arg| write(arg, out)));
            }
            if annotated || args.len() > 2 {
                sized(out, |out| out.extend(annotations.join(" ").as_bytes()));
            }
        }
    }
}

/// Writes what `body` writes, after its length.
fn sized(out: &mut Vec<u8>, body: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.extend([0; 4]);
    body(out);
    let length = (out.len() - start - 4) as u32;
    out[start..start + 4].copy_from_slice(&length.to_be_bytes());
}

/// Six bits and the sign, then seven bits a byte, lowest first. The top bit says that more follows.
fn write_int(value: &BigInt, out: &mut Vec<u8>) {
    let low = value.iter_u32_digits().next().unwrap_or(0) as u8 & 0x3f;
    let mut byte = low | if value.sign() == Sign::Minus { 0x40 } else { 0 };
    out.push(INT);
    if value.bits() > 6 {
        for group in (value.magnitude() >> 6u8).to_radix_le(128) {
            out.push(byte | 0x80);
            byte = group;
        }
    }
    out.push(byte);
}

fn read(input: &mut &[u8], depth: usize) -> Option<Node> {
    if depth > MAX_DEPTH {
        return None;
    }
    Some(match *input.split_off_first()? {
        INT => Node::Int(read_int(input)?),
        STRING => Node::String(read_text(input)?.to_owned()),
        BYTES => Node::bytes(read_sized(input)?),
        SEQ => Node::Seq(read_all(input, depth)?),
        LONG_PRIM => Node::Prim(read_prim(input)?, read_all(input, depth)?, read_annotations(input)?),
        tag @ SHORT_PRIM..LONG_PRIM => {
            let (prim, shape) = (read_prim(input)?, tag - SHORT_PRIM);
            let args = (0..shape / 2).map(|_| read(input, depth + 1)).collect::<Option<_>>()?;
            Node::Prim(prim, args, if shape % 2 == 1 { read_annotations(input)? } else { Vec::new() })
        }
        _ => return None,
    })
}

fn read_prim(input: &mut &[u8]) -> Option<Prim> {
    Prim::from_tag(*input.split_off_first()?)
}

fn read_sized<'a>(input: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = u32::from_be_bytes(input.split_off(..4)?.try_into().ok()?);
    input.split_off(..length as usize)
}

fn read_text<'a>(input: &mut &'a [u8]) -> Option<&'a str> {
    std::str::from_utf8(read_sized(input)?).ok()
}

fn read_all(input: &mut &[u8], depth: usize) -> Option<Vec<Node>> {
    let mut body = read_sized(input)?;
    let mut nodes = Vec::new();
    while !body.is_empty() {
        nodes.push(read(&mut body, depth + 1)?);
    }
    Some(nodes)
}

fn read_annotations(input: &mut &[u8]) -> Option<Vec<String>> {
    Some(read_text(input)?.split_terminator(' ').map(str::to_owned).collect())
}

fn read_int(input: &mut &[u8]) -> Option<BigInt> {
    let length = input.iter().position(|byte| byte & 0x80 == 0)? + 1;
    let (first, rest) = input.split_off(..length)?.split_first()?;
    // Each number has one encoding: a last byte of zero is padding.
    if rest.last() == Some(&0) {
        return None;
    }
    let groups: Vec<u8> = rest.iter().map(|byte| byte & 0x7f).collect();
    let magnitude = (BigUint::from_radix_le(&groups, 128)? << 6u8) + (first & 0x3f);
    Some(BigInt::from_biguint(if first & 0x40 == 0 { Sign::Plus } else { Sign::Minus }, magnitude))
}
