//! The framing that PNG, GIF and DICOM cut a stream into. The corrections are the frames' heads.

/// The length of a chunk's head and of its data. An `fdAT` chunk's sequence number is in the head.
fn chunk_lengths(head: &[u8]) -> Option<(usize, usize)> {
    let len = u32::from_be_bytes(*head.first_chunk()?) as usize;
    let numbered = if head.get(4..8)? == b"fdAT" { 4 } else { 0 };
    Some((8 + numbered, len.checked_sub(numbered)?))
}

pub(super) fn undo_chunks(
    mut chunks: &[u8],
    data: &mut Vec<u8>,
    heads: &mut Vec<u8>,
) -> Option<()> {
    while !chunks.is_empty() {
        let (head_len, len) = chunk_lengths(chunks)?;
        let chunk = chunks.split_off(..len.checked_add(head_len)?)?;
        if chunks.split_off(..4)? != crc32fast::hash(&chunk[4..]).to_be_bytes() {
            return None;
        }
        heads.extend_from_slice(&chunk[..head_len]);
        data.extend_from_slice(&chunk[head_len..]);
    }
    Some(())
}

pub(super) fn redo_chunks(mut data: &[u8], mut heads: &[u8], chunks: &mut Vec<u8>) -> Option<()> {
    while !heads.is_empty() {
        let (head_len, len) = chunk_lengths(heads)?;
        let start = chunks.len();
        chunks.extend_from_slice(heads.split_off(..head_len)?);
        chunks.extend_from_slice(data.split_off(..len)?);
        chunks.extend(crc32fast::hash(&chunks[start + 4..]).to_be_bytes());
    }
    data.is_empty().then_some(())
}

/// The last block's length is left out: it is whatever remains.
pub(super) fn undo_blocks(
    mut blocks: &[u8],
    data: &mut Vec<u8>,
    lengths: &mut Vec<u8>,
) -> Option<()> {
    while let Some(&len) = blocks.split_off_first() {
        data.extend_from_slice(blocks.split_off(..usize::from(len))?);
        if !blocks.is_empty() {
            lengths.push(len);
        }
    }
    Some(())
}

pub(super) fn redo_blocks(mut data: &[u8], lengths: &[u8], blocks: &mut Vec<u8>) -> Option<()> {
    for &len in lengths {
        blocks.push(len);
        blocks.extend_from_slice(data.split_off(..usize::from(len))?);
    }
    blocks.push(data.len().try_into().ok()?);
    blocks.extend_from_slice(data);
    Some(())
}

/// The tag that starts a DICOM item. Its length follows.
const ITEM: [u8; 4] = [0xfe, 0xff, 0, 0xe0];

pub(super) fn undo_items(
    mut items: &[u8],
    data: &mut Vec<u8>,
    lengths: &mut Vec<u8>,
) -> Option<()> {
    while !items.is_empty() {
        let (len, rest) = items.strip_prefix(&ITEM)?.split_first_chunk()?;
        items = rest;
        data.extend_from_slice(items.split_off(..u32::from_le_bytes(*len) as usize)?);
        lengths.extend(len);
    }
    Some(())
}

pub(super) fn redo_items(mut data: &[u8], lengths: &[u8], items: &mut Vec<u8>) -> Option<()> {
    let (lengths, rest) = lengths.as_chunks();
    for &len in lengths {
        items.extend([ITEM, len].as_flattened());
        items.extend_from_slice(data.split_off(..u32::from_le_bytes(len) as usize)?);
    }
    (data.is_empty() && rest.is_empty()).then_some(())
}
