//! A relay to PostgreSQL whose connections can go quiet, as in a failover: nothing is passed on, and
//! neither side is told.

use std::{
    io::{Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

/// When a connection goes quiet, once it has carried a marker.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    AtOnce,
    BeforeCommit,
    AfterCommit,
}

#[derive(Default)]
struct State {
    trap: Option<(String, Moment)>,
    /// Whether each connection is quiet. Its sockets are kept open here.
    links: Vec<(Arc<AtomicBool>, [TcpStream; 2])>,
    is_down: bool,
}

#[derive(Clone)]
pub struct Relay {
    pub port: u16,
    state: Arc<Mutex<State>>,
}

impl Relay {
    pub fn to(port: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Self {
            port: listener.local_addr().unwrap().port(),
            state: Arc::default(),
        };

        let accepting = relay.clone();
        std::thread::spawn(move || {
            for client in listener.incoming() {
                if let Ok(server) = TcpStream::connect(("127.0.0.1", port)) {
                    accepting.link(client.unwrap(), server);
                }
            }
        });
        relay
    }

    /// For the next connection that carries this text.
    pub fn go_quiet(&self, marker: &str, moment: Moment) {
        self.state.lock().unwrap().trap = Some((marker.into(), moment));
    }

    pub fn has_gone_quiet(&self) -> bool {
        self.state.lock().unwrap().trap.is_none()
    }

    /// Every connection so far goes quiet.
    pub fn fail_over(&self) {
        for (is_quiet, _) in &self.state.lock().unwrap().links {
            is_quiet.store(true, SeqCst);
        }
    }

    /// New ones too.
    pub fn go_down(&self) {
        self.state.lock().unwrap().is_down = true;
        self.fail_over();
    }

    fn link(&self, client: TcpStream, server: TcpStream) {
        let copy = |stream: &TcpStream| {
            stream.set_nodelay(true).unwrap();
            stream.try_clone().unwrap()
        };
        let mut state = self.state.lock().unwrap();
        let is_quiet = Arc::new(AtomicBool::new(state.is_down));
        state
            .links
            .push((is_quiet.clone(), [copy(&client), copy(&server)]));

        let (from, to, is_mute) = (copy(&server), copy(&client), is_quiet.clone());
        std::thread::spawn(move || pump(from, to, &is_mute, |_| false));

        let relay = self.clone();
        let mut is_marked = false;
        std::thread::spawn(move || {
            pump(client, server, &is_quiet, |text| {
                relay.spring(text, &mut is_marked, &is_quiet)
            })
        });
    }

    /// Gives whether the text must still be passed on.
    fn spring(&self, text: &str, is_marked: &mut bool, is_quiet: &AtomicBool) -> bool {
        let trap = &mut self.state.lock().unwrap().trap;
        let Some((marker, moment)) = trap.clone() else {
            return false;
        };
        *is_marked |= text.contains(&marker);
        if !*is_marked || !(moment == Moment::AtOnce || text.contains("COMMIT")) {
            return false;
        }

        *trap = None;
        is_quiet.store(true, SeqCst);
        moment == Moment::AfterCommit
    }
}

fn pump(
    mut from: TcpStream,
    mut to: TcpStream,
    is_quiet: &AtomicBool,
    mut insists: impl FnMut(&str) -> bool,
) {
    let mut buffer = vec![0; 1 << 16];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        let bytes = &buffer[..length];
        if !is_quiet.load(SeqCst)
            && (insists(&String::from_utf8_lossy(bytes)) || !is_quiet.load(SeqCst))
        {
            let _ = to.write_all(bytes);
        }
    }
    if !is_quiet.load(SeqCst) {
        let _ = to.shutdown(Shutdown::Both);
    }
}
