//! Order-0 arithmetic coding: the range coder under a fixed or a learning model.

mod model;

use crate::range::{Decoder, Encoder};
use crate::{Error, varint};
use model::{Finder, Fixed, Learning, Model};

pub(crate) fn encode_fixed(input: &[u8], out: &mut Vec<u8>) {
    let model = Fixed::count(input);
    model.write(out);
    encode(model, input, out);
}

pub(crate) fn decode_fixed(mut payload: &[u8], out: &mut [u8]) -> Result<(), Error> {
    let model = Fixed::read(&mut payload, out.len())?;
    decode(model, payload, out)
}

pub(crate) fn encode_learning(input: &[u8], out: &mut Vec<u8>) {
    encode(Learning::new(), input, out);
}

pub(crate) fn decode_learning(payload: &[u8], out: &mut [u8]) -> Result<(), Error> {
    decode(Learning::new(), payload, out)
}

/// Even and odd bytes go to a stream each, so that the decoder's two divisions overlap.
fn encode(mut model: impl Model, mut input: &[u8], out: &mut Vec<u8>) {
    let mut streams = [Vec::new(), Vec::new()];
    let [mut even, mut odd] = streams.each_mut().map(Encoder::new);
    loop {
        let (span, rest) = input.split_at(model.span().min(input.len()));
        let intervals = model.intervals();
        let (pairs, last) = span.as_chunks();
        for &[first, second] in pairs {
            even.put(intervals.of(first));
            odd.put(intervals.of(second));
        }
        if let [last] = *last {
            even.put(intervals.of(last));
        }
        if rest.is_empty() {
            break;
        }
        model.learn(span);
        input = rest;
    }
    even.finish();
    odd.finish();
    varint::put(out, streams[0].len() as u32);
    for stream in &streams {
        out.extend_from_slice(stream);
    }
}

fn decode(mut model: impl Model, mut payload: &[u8], mut out: &mut [u8]) -> Result<(), Error> {
    let even_size = varint::get(&mut payload)? as usize;
    let mut even = Decoder::new(varint::take(&mut payload, even_size)?);
    let mut odd = Decoder::new(payload);
    loop {
        let (span, rest) = out.split_at_mut(model.span().min(out.len()));
        let finder = Finder::new(model.intervals());
        let (pairs, last) = span.as_chunks_mut();
        for pair in pairs {
            *pair = [take(&mut even, &finder), take(&mut odd, &finder)];
        }
        if let [last] = last {
            *last = take(&mut even, &finder);
        }
        if rest.is_empty() {
            return even.finish().and(odd.finish());
        }
        model.learn(span);
        out = rest;
    }
}

#[inline(always)]
fn take(decoder: &mut Decoder, finder: &Finder) -> u8 {
    let (byte, interval) = finder.find(decoder.peek());
    decoder.take(interval);
    byte
}
