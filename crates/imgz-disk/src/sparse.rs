//! Writes a new file, and leaves holes where whole blocks are zero.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

/// The unit in which common file systems allocate.
const BLOCK: usize = 4096;

#[derive(Default)]
pub struct Sparse {
    /// The bytes taken so far, and how many of them lie before the file's position.
    len: u64,
    written: u64,
}

fn is_zero(block: &[u8]) -> bool {
    block == &[0; BLOCK][..block.len()]
}

impl Sparse {
    /// Takes a run of blocks that are all zero, or all not, from the start of `bytes`.
    pub fn write(&mut self, mut file: &File, bytes: &[u8]) -> io::Result<usize> {
        let to_boundary = BLOCK - (self.len % BLOCK as u64) as usize;
        let (first, rest) = bytes.split_at(to_boundary.min(bytes.len()));
        let is_hole = is_zero(first);
        let alike = rest.chunks(BLOCK).take_while(|block| is_zero(block) == is_hole);
        let run = first.len() + alike.map(<[u8]>::len).sum::<usize>();
        if !is_hole {
            if self.written != self.len {
                file.seek(SeekFrom::Start(self.len))?;
            }
            file.write_all(&bytes[..run])?;
            self.written = self.len + run as u64;
        }
        self.len += run as u64;
        Ok(run)
    }

    /// Gives the file its length, if it ends in a hole.
    pub fn flush(&self, file: &File) -> io::Result<()> {
        if self.written == self.len { Ok(()) } else { file.set_len(self.len) }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn the_bytes_do_not_depend_on_how_they_are_cut() {
        let data = [&[0; 5000][..], &[7; 3], &[0; 20_000], &[9; 5000], &[0; 9001]].concat();
        for piece in [1, 1000, BLOCK, 10_000, data.len()] {
            let (mut file, mut sparse) = (tempfile::tempfile().unwrap(), Sparse::default());
            for mut bytes in data.chunks(piece) {
                while !bytes.is_empty() {
                    bytes = &bytes[sparse.write(&file, bytes).unwrap()..];
                }
            }
            sparse.flush(&file).unwrap();
            let mut back = Vec::new();
            file.rewind().and_then(|()| file.read_to_end(&mut back)).unwrap();
            assert!(back == data, "{piece}");
        }
    }
}
