//! Samples as decimal text. The corrections are the text with a zero byte for each number.

pub(super) fn undo(
    size: usize,
    mut text: &[u8],
    samples: &mut Vec<u8>,
    rest: &mut Vec<u8>,
) -> Option<()> {
    let mut in_comment = false;
    while let Some(&byte) = text.first() {
        in_comment = byte == b'#' || (in_comment && byte != b'\n' && byte != b'\r');
        let digits = text
            .iter()
            .take(if size == 0 { 1 } else { 6 })
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        if in_comment || digits == 0 || (byte == b'0' && digits > 1) {
            rest.push(Some(byte).filter(|&byte| byte != 0)?);
            text = &text[1..];
            continue;
        }
        let value = text
            .split_off(..digits)?
            .iter()
            .fold(0, |value, digit| value * 10 + u32::from(digit - b'0'));
        match size {
            2 => samples.extend(u16::try_from(value).ok()?.to_be_bytes()),
            _ => samples.push(value.try_into().ok()?),
        }
        rest.push(0);
    }
    Some(())
}

pub(super) fn redo(size: usize, mut samples: &[u8], rest: &[u8], text: &mut Vec<u8>) -> Option<()> {
    for &byte in rest {
        if byte != 0 {
            text.push(byte);
            continue;
        }
        let value = samples
            .split_off(..size.max(1))?
            .iter()
            .fold(0, |value, &byte| value << 8 | u32::from(byte));
        text.extend(
            (0..=value.max(1).ilog10())
                .rev()
                .map(|place| b'0' + (value / 10u32.pow(place) % 10) as u8),
        );
    }
    samples.is_empty().then_some(())
}
