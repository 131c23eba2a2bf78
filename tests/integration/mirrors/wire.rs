//! A relay in front of a directory. It counts writes, can stop at one, and can play Active
//! Directory's ranges or a server that has gone wrong.

use std::{
    io::{Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::{Arc, Mutex, MutexGuard},
};

use ldap3::asn1::{PL, StructureTag, parse_tag, write::encode_into};

const SEARCH: u64 = 3;
const ENTRY: u64 = 4;
const MODIFY: u64 = 6;
const ADD: u64 = 8;

#[derive(Default)]
pub struct Tricks {
    pub writes: usize,
    /// The writes after this many wait, until this is cleared.
    pub stop_after: Option<usize>,
    pub has_stopped: bool,
    /// Sends at most this many members at a time.
    pub range: Option<usize>,
    /// Answers a request for a later range with no members.
    pub drops_ranges: bool,
    pub garbles_entries: bool,
}

#[derive(Clone)]
pub struct Wire {
    pub url: String,
    tricks: Arc<Mutex<Tricks>>,
}

fn parts(tag: &mut StructureTag) -> &mut Vec<StructureTag> {
    match &mut tag.payload {
        PL::C(parts) => parts,
        PL::P(_) => panic!("this is no sequence"),
    }
}

fn text(tag: &StructureTag) -> String {
    String::from_utf8(tag.clone().expect_primitive().unwrap()).unwrap()
}

/// Passes messages on, each after `edit` has had its operation.
fn pump(mut from: TcpStream, mut to: TcpStream, mut edit: impl FnMut(&mut StructureTag)) {
    let mut received = Vec::new();
    let mut buffer = vec![0; 1 << 16];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        received.extend(&buffer[..length]);
        while let Ok((rest, mut message)) = parse_tag(&received) {
            received = rest.to_vec();
            edit(&mut parts(&mut message)[1]);
            let mut bytes = bytes::BytesMut::new();
            encode_into(&mut bytes, message).unwrap();
            let _ = to.write_all(&bytes);
        }
    }
    let _ = to.shutdown(Shutdown::Both);
}

impl Wire {
    pub fn to(port: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let wire = Self {
            url: format!("ldap://{}", listener.local_addr().unwrap()),
            tricks: Arc::default(),
        };

        let accepting = wire.clone();
        std::thread::spawn(move || {
            for client in listener.incoming() {
                if let Ok(server) = TcpStream::connect(("127.0.0.1", port)) {
                    accepting.link(&client.unwrap(), &server);
                }
            }
        });
        wire
    }

    pub fn tricks(&self) -> MutexGuard<'_, Tricks> {
        self.tricks.lock().unwrap()
    }

    /// Lets so many more writes through.
    pub fn stop_after(&self, writes: usize) {
        let mut tricks = self.tricks();
        tricks.stop_after = Some(tricks.writes + writes);
        tricks.has_stopped = false;
    }

    fn link(&self, client: &TcpStream, server: &TcpStream) {
        let copy = |stream: &TcpStream| {
            stream.set_nodelay(true).unwrap();
            stream.try_clone().unwrap()
        };
        let first_member = Arc::new(Mutex::new(0));

        let (from, to, wire, first) = (
            copy(client),
            copy(server),
            self.clone(),
            first_member.clone(),
        );
        std::thread::spawn(move || {
            pump(from, to, |request| match request.id {
                SEARCH => *first.lock().unwrap() = take_range(request),
                MODIFY | ADD => wire.count_write(),
                _ => {}
            });
        });

        let (from, to, wire) = (copy(server), copy(client), self.clone());
        std::thread::spawn(move || {
            pump(from, to, |answer| {
                if answer.id == ENTRY {
                    wire.edit_entry(answer, *first_member.lock().unwrap());
                }
            });
        });
    }

    fn count_write(&self) {
        loop {
            let mut tricks = self.tricks();
            if tricks.stop_after != Some(tricks.writes) {
                tricks.writes += 1;
                return;
            }
            tricks.has_stopped = true;
            drop(tricks);
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
    }

    fn edit_entry(&self, entry: &mut StructureTag, first: usize) {
        let tricks = self.tricks();
        if tricks.garbles_entries {
            return parts(entry).truncate(1);
        }
        let attributes = parts(&mut parts(entry)[1]);
        if tricks.drops_ranges && first > 0 {
            return attributes.clear();
        }

        let mut attributes = attributes.iter_mut().map(parts);
        let members = attributes.find(|attribute| text(&attribute[0]) == "member");
        let Some((members, size)) = members.zip(tricks.range) else {
            return;
        };
        let values = parts(&mut members[1]);
        values.drain(..first);
        let last = match values.len() > size {
            true => (first + size - 1).to_string(),
            false if first == 0 => return,
            false => "*".into(),
        };
        values.truncate(size);
        members[0].payload = PL::P(format!("member;range={first}-{last}").into());
    }
}

/// Makes a search for `member;range=N-*` one for `member`, and returns N.
fn take_range(search: &mut StructureTag) -> usize {
    for attribute in parts(&mut parts(search)[7]) {
        if let Some(range) = text(attribute).strip_prefix("member;range=") {
            attribute.payload = PL::P("member".into());
            return range.strip_suffix("-*").unwrap().parse().unwrap();
        }
    }
    0
}
