//! LEB128 numbers, and taking bytes off the front of outside input.

use crate::Error;

pub(crate) fn put(out: &mut Vec<u8>, mut value: u32) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

pub(crate) fn get(input: &mut &[u8]) -> Result<u32, Error> {
    let mut value = 0u64;
    for shift in (0..35).step_by(7) {
        let [byte] = take_array(input)?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return u32::try_from(value).map_err(|_| TOO_LARGE);
        }
    }
    Err(TOO_LARGE)
}

pub(crate) fn take<'a>(input: &mut &'a [u8], count: usize) -> Result<&'a [u8], Error> {
    input.split_off(..count).ok_or(Error::Truncated)
}

pub(crate) fn take_array<const N: usize>(input: &mut &[u8]) -> Result<[u8; N], Error> {
    let (taken, rest) = input.split_first_chunk().ok_or(Error::Truncated)?;
    *input = rest;
    Ok(*taken)
}

const TOO_LARGE: Error = Error::Damaged("a number is too large");
