use super::side::Side;
use super::{Bits, Layout, tables};

#[rustfmt::skip]
const TAPS: [&[(isize, isize)]; 2] = [
    &[(-1,0), (-2,0), (-1,-1), (-2,-1), (-3,-1), (2,-2), (-2,-2), (-3,-2), (3,-3), (-4,-1), (-4,-2), (-3,-3)],
    &[(0,0), (-1,0), (-2,0), (-1,-1), (1,0), (-2,-1)],
];

/// How many planes back, where, and how much.
type Weight = (usize, isize, isize, i32);

struct Model {
    role: usize,
    octave_bits: usize,
    echo: usize,
    classes: Vec<Vec<Weight>>,
    tables: Vec<Vec<u32>>,
}

fn read_model(side: &mut Side<'_>, tables: Vec<Vec<u32>>, role: usize, components: usize) -> Model {
    let references: Vec<usize> =
        (1..=(role % 4).min(2)).chain((4..8).contains(&role).then_some(components)).collect();
    let sources: Vec<_> = [0]
        .iter()
        .chain(&references)
        .map(|&back| (back, &TAPS[back.min(1)][..side.raw(4)]))
        .collect();
    let (octave_bits, echo, coarseness, class_count) =
        (side.raw(1), side.raw(2), side.raw(2), side.raw(5) + 1);
    side.begin_numbers();
    let (mut classes, mut previous) = (vec![Vec::new(); class_count], [0; 128]);
    for class in &mut classes {
        if !side.bit(63_488) {
            continue;
        }
        let mut previous = previous.iter_mut();
        for &(back, taps) in &sources {
            let mut west = if back == 0 { 256 } else { 0 };
            let places = taps
                .iter()
                .flat_map(|&(dx, dy)| [(dx + 2, dy - 1), (dx, dy)])
                .filter(|&place| place != (-1, 0));
            for ((dx, dy), weight) in places.zip(&mut previous) {
                *weight = (side.number() + (*weight >> coarseness) / 2) << coarseness;
                class.push((back, dx, dy, *weight));
                west -= *weight;
            }
            class.push((back, -1, 0, west));
        }
    }
    Model { role, octave_bits, echo, classes, tables }
}

fn read_map(side: &mut Side<'_>, model: &Model, width: usize, rows: usize) -> Vec<[usize; 4]> {
    let (role, count) = (model.role, model.classes.len());
    let mut map = vec![[0; 4]; (width + 70).div_ceil(16)];
    for (block, group) in (0..map.len())
        .flat_map(|block| (0..4).map(move |group| (block, group)))
        .filter(|_| count > 1)
    {
        let lefts = if block > 0 { map[block - 1] } else { [0; 4] };
        let (left, above) =
            (lefts[group], if group > 0 { map[block][group - 1] } else { lefts[1] });
        let is_inside = |lane: usize| {
            lane < rows
                && (16 * block..16 * block + 16).any(|step| column(step, lane, width).is_some())
        };
        map[block][group] = if !(8 * group..8 * group + 8).any(is_inside)
            || side.counted(("left", [role, left, usize::from(left == above)]))
        {
            left
        } else if left != above && side.counted(("above", [role, above, 0])) {
            above
        } else {
            (0..count.next_power_of_two().ilog2()).rev().fold(0, |class, bit| {
                let with = class | 1 << bit;
                if with < count && side.counted(("class", [role, left, with])) {
                    with
                } else {
                    class
                }
            })
        };
    }
    map
}

fn column(step: usize, lane: usize, width: usize) -> Option<usize> {
    step.checked_sub(2 * lane + 4).filter(|&column| column < width)
}

/// Every plane's samples and means.
struct Cells {
    planes: Vec<Vec<(i16, u32)>>,
    width: isize,
}

impl Cells {
    fn get(&self, plane: usize, x: isize, y: isize) -> (i16, u32) {
        match (x, y) {
            (_, ..0) => self.get(plane, x + 2 * y, 0),
            (..0, 0) => (0, 0),
            (..0, _) => self.get(plane, x + 1, y - 1),
            _ => self.planes[plane][(y * self.width + x.min(self.width - 1)) as usize],
        }
    }
}

fn avg(a: u32, b: u32) -> u32 {
    (a + b).div_ceil(2)
}

/// What a lane works out before it reads.
struct Lane {
    index: usize,
    prediction: i32,
    scale: u32,
    table: usize,
    shift: u32,
    echoes: [i16; 5],
}

impl Lane {
    fn sample(&self, rank: u16) -> i16 {
        let (halves, rank) = ((self.prediction >> 7) + 1, i32::from(rank));
        (if (halves + rank) % 2 == 0 { halves + rank } else { halves - rank - 1 } / 2) as i16
    }

    fn rank(&self, sample: i16) -> u16 {
        let distance = sample.wrapping_sub((self.prediction >> 8) as i16).unsigned_abs();
        let mut near =
            (0..4).map(|less| distance.wrapping_mul(2).wrapping_add(1).wrapping_sub(less));
        near.find(|&rank| self.sample(rank) == sample).unwrap()
    }
}

fn mean_bits(max: u16) -> u32 {
    max.leading_zeros().clamp(2, 6)
}

fn look(
    cells: &Cells,
    (plane, max): (usize, u16),
    model: &Model,
    class: usize,
    (x, y): (isize, isize),
) -> Lane {
    let term = |&(back, dx, dy, weight): &Weight| {
        weight * i32::from(cells.get(plane - back, x + dx, y + dy).0)
    };
    let (sum, middle) = (
        model.classes[class].iter().map(term).fold(0, i32::wrapping_add),
        (i32::from(max) + 1) / 2,
    );
    let prediction = sum.clamp(-256 * middle, 256 * (i32::from(max) - middle) - 1);
    let scale = avg(cells.get(plane, x - 1, y).1, cells.get(plane, x + 1, y - 1).1);
    let octaves = ((scale as f32).to_bits() >> 16).saturating_sub(128 * (124 + mean_bits(max)));
    let level = (octaves >> (7 - model.octave_bits)) as usize;

    let base = |x, y| {
        if matches!(model.role % 4, 1 | 2) { cells.get(plane - model.role % 4, x, y).0 } else { 0 }
    };
    let [w, n, ne, nw] = [(x - 1, y), (x, y - 1), (x + 1, y - 1), (x - 1, y - 1)]
        .map(|(x, y)| cells.get(plane, x, y).0.wrapping_sub(base(x, y)));
    let echoes = [w, n, ne, nw, w.wrapping_add(n).wrapping_sub(nw)]
        .map(|echo| echo.wrapping_add(base(x, y)));
    let away = |echo: i16| (((prediction >> 6 | 1) - 4 * i32::from(echo)) as i16).unsigned_abs();
    let hinted = |hint: usize, reach: usize| {
        (8 * level + hint + 4 * usize::from(w == n)).min(level + 7 * (reach << model.octave_bits))
    };
    let table = match model.echo {
        0 => level,
        1 => hinted((away(echoes[0]).min(away(echoes[1])) / 2).min(3).into(), 6),
        _ => hinted(usize::from(w == nw) + 2 * usize::from(n == nw), 16),
    };
    let (index, shift) = (y as usize % 32, (octaves >> 7).saturating_sub(6));
    Lane { index, prediction, scale, table: table.min(127), shift, echoes }
}

fn turns() -> impl DoubleEndedIterator<Item = usize> {
    (0..32).step_by(2).chain((1..32).step_by(2))
}

struct Reader<'a, 'b> {
    states: [u32; 32],
    escapes: &'b mut Bits<'a>,
    words: Vec<u16>,
}

impl Reader<'_, '_> {
    fn refill(&mut self) {
        for lane in turns().rev() {
            if self.states[lane] < 1 << 15 {
                self.states[lane] = self.states[lane] << 16 | u32::from(self.words.pop().unwrap());
            }
        }
    }

    /// The samples of these lanes, which are in turn.
    fn step(&mut self, model: &Model, lanes: &[Lane]) -> Vec<i16> {
        let move_bits = |number: &mut u32, state: &mut u32, count: u32| {
            (*number, *state) = ((*number << count) + *state % (1 << count), *state >> count);
        };
        let mut found = Vec::new();
        for lane in lanes {
            let (table, state) = (&model.tables[lane.table], &mut self.states[lane.index]);
            let (mut symbol, mut place) = (0, *state & 511);
            while place >= table[symbol] {
                (place, symbol) = (place - table[symbol], symbol + 1);
            }
            let mut number =
                symbol as u32 + if symbol + 1 == table.len() { self.escapes.ue(3) } else { 0 };
            let echo = lane.echoes.get(number as usize).filter(|_| model.echo == 2);
            *state >>= 9;
            if echo.is_none() {
                number -= if model.echo == 2 { 5 } else { 0 };
                move_bits(&mut number, state, lane.shift.min(6));
            }
            *state = table[symbol] * *state + place;
            found.push((echo, number));
        }
        self.refill();
        let sample = |(lane, (echo, mut number)): (&Lane, (Option<&i16>, u32))| {
            echo.copied().unwrap_or_else(|| {
                move_bits(&mut number, &mut self.states[lane.index], lane.shift.saturating_sub(6));
                lane.sample(number as u16)
            })
        };
        let samples = lanes.iter().zip(found).map(sample).collect();
        self.refill();
        samples
    }
}

pub fn decode(bits: &mut Bits<'_>, layout: &Layout) -> Vec<Vec<u16>> {
    let (width, height, count) = (layout.width, layout.height, layout.components.len());
    let role = |plane: usize| match layout.components[plane % count].is_noise {
        true => 8,
        false => (plane % count).min(3) + if plane >= count && count <= 8 { 4 } else { 0 },
    };
    let roles: Vec<usize> = (0..count * layout.frames).map(role).collect();
    let (mut side, mut models) = (Side::new(bits.sized()), [const { None }; 9]);
    for &role in &roles {
        models[role].get_or_insert_with(|| read_model(&mut side, tables::read(bits), role, count));
    }
    let words =
        (0..bits.varint()).map(|_| u16::from_le_bytes(bits.bytes(2).try_into().unwrap())).collect();
    let mut states = [0; 32];
    for lane in turns() {
        let octave = bits.u(4) as u32 + 15;
        states[lane] = 1 << octave | bits.u(octave) as u32;
    }
    let mut reader = Reader { states, escapes: bits, words };

    let mut cells =
        Cells { planes: vec![vec![(0, 0); width * height]; roles.len()], width: width as isize };
    let mut planes = vec![vec![0; width * height]; roles.len()];
    for (top, plane) in
        (0..height).step_by(32).flat_map(|top| (0..roles.len()).map(move |plane| (top, plane)))
    {
        let (model, rows) = (models[roles[plane]].as_ref().unwrap(), (height - top).min(32));
        let (max, map) =
            (layout.components[plane % count].max, read_map(&mut side, model, width, rows));
        for step in 0..map.len() * 16 {
            let lane = |index: usize| {
                let place = (column(step, index, width)? as isize, (top + index) as isize);
                Some(look(&cells, (plane, max), model, map[step / 16][index / 8], place))
            };
            let lanes: Vec<Lane> = turns().filter(|&index| index < rows).filter_map(lane).collect();
            for (lane, sample) in lanes.iter().zip(reader.step(model, &lanes)) {
                let at = (top + lane.index) * width + column(step, lane.index, width).unwrap();
                let rank = u32::from(lane.rank(sample)).min(65_535 >> mean_bits(max));
                cells.planes[plane][at] =
                    (sample, avg(lane.scale, avg(lane.scale, rank << mean_bits(max))));
                planes[plane][at] = (sample as u16).wrapping_add(max.div_ceil(2));
            }
        }
    }
    side.finish();
    assert!(
        reader.states == [1 << 15; 32]
            && reader.words.is_empty()
            && reader.escapes.rest().is_empty()
    );
    planes
}
