//! The Python process that reads images and runs the rivals. `rivals/worker.py` gives the protocol.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Stdio};

use anyhow::{Context, Result, bail, ensure};
use imgz::{Raster, SampleType, Shape};
use serde_json::{Value, json};
use xtask::project::{root, target};
use xtask::venv::Venv;

use super::codec::{ENOUGH_SECONDS, Measurement};

pub struct Worker {
    process: Child,
    replies: BufReader<ChildStdout>,
}

impl Worker {
    pub fn start() -> Result<Self> {
        let folder = root().join("xtask/rivals");
        let mut python = Venv::ensure("rivals", &folder.join("requirements.txt"))?.python();
        python.arg(folder.join("worker.py")).arg(target().join("rivals-cache"));
        // NumPy's linear algebra would keep idle threads spinning beside the timings.
        python.env("OPENBLAS_NUM_THREADS", "1");
        let process = python.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut process = process.with_context(|| format!("cannot start {python:?}"))?;
        let replies = BufReader::new(process.stdout.take().expect("it is piped"));
        Ok(Self { process, replies })
    }

    fn ask(&mut self, request: Value, payload: &[u8]) -> Result<Value> {
        let requests = self.process.stdin.as_mut().expect("it is piped");
        let mut line = String::new();
        let exchange = requests
            .write_all(format!("{request}\n").as_bytes())
            .and_then(|()| requests.write_all(payload))
            .and_then(|()| self.replies.read_line(&mut line));
        ensure!(exchange.is_ok_and(|len| len > 0), "the rivals' worker stopped at {request}");
        let reply: Value = serde_json::from_str(&line)?;
        if let Some(error) = reply["error"].as_str() {
            bail!("{}", error.escape_debug());
        }
        Ok(reply)
    }

    pub fn versions(&mut self) -> Result<String> {
        let reply = self.ask(json!({"do": "versions"}), &[])?;
        Ok(reply["versions"].as_str().context("no versions in the reply")?.into())
    }

    pub fn read(&mut self, path: &Path) -> Result<Raster> {
        let path = path.to_str().context("the path is not UTF-8")?;
        let mut reply = self.ask(json!({"do": "read", "path": path}), &[])?;
        let [frames, height, width, channels] = serde_json::from_value(reply["shape"].take())?;
        let kind = SampleType::ALL.iter().find(|kind| reply["type"] == kind.name());
        let kind = kind.with_context(|| format!("imgz has no sample type {}", reply["type"]))?;
        let shape = Shape::new(width, height, channels, *kind)?.with_frames(frames)?;
        let mut bytes = vec![0; shape.byte_len()];
        self.replies.read_exact(&mut bytes)?;
        Ok(Raster::from_bytes(bytes, shape)?)
    }

    /// Hands over the samples that [`Self::measure`] works on.
    pub fn hold(&mut self, raster: &Raster) -> Result<()> {
        let shape = raster.shape();
        let axes = [shape.frames(), shape.height(), shape.width(), shape.channels()];
        let request = json!({"do": "hold", "shape": axes, "type": shape.sample_type().name()});
        self.ask(request, raster.as_bytes()).map(drop)
    }

    /// Without `runs` there is only a size, which is cached. Gives nothing if the rival refuses the
    /// samples or fails the round trip.
    pub fn measure(&mut self, rival: &str, runs: Option<u32>) -> Result<Option<Measurement>> {
        let task = if runs.is_some() { "time" } else { "size" };
        let request = json!({"do": task, "rival": rival, "runs": runs, "enough": ENOUGH_SECONDS});
        let reply = self.ask(request, &[])?;
        if reply["lost"] == true {
            eprintln!("  {rival} does not give these samples back, and is left out");
        }
        let seconds = reply["encode"].as_f64().zip(reply["decode"].as_f64()).map(Into::into);
        Ok(reply["size"].as_u64().map(|size| Measurement { size: size as usize, seconds }))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // It may be blocked on a reply that nobody will read, so closing its input is not enough.
        self.process.kill().and_then(|()| self.process.wait()).ok();
    }
}
