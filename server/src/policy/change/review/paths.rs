//! Notes objects that share a path and are marked differently, since no host can obey both.

use crate::{
    error::Place,
    policy::{
        change::{draft::Draft, notes::Topic},
        check::url_path::parts_of,
        records::object::Object,
    },
};

fn parts(object: &Object) -> impl Iterator<Item = &str> {
    parts_of(object.path.as_deref().unwrap_or_default())
}

impl Draft<'_> {
    pub(super) fn tell_of_shared_paths(&mut self) {
        let mut objects = self.objects_at_edited_paths();
        objects.sort_by(|one, other| parts(one).cmp(parts(other)).then(one.id.cmp(&other.id)));

        let at_one_path = objects.chunk_by(|one, other| parts(one).eq(parts(other)));
        let sentences: Vec<_> = at_one_path.filter_map(clash_among).collect();

        self.turn_to(Place::Top, "");
        for sentence in sentences {
            self.tell(Topic::Access, || sentence);
        }
    }

    /// The objects whose path or marking the change sets, and the others that have those paths.
    fn objects_at_edited_paths(&self) -> Vec<&Object> {
        let edits = self.edits.values();
        let mut objects = Vec::new();

        for (was, is) in edits.filter_map(|(edit, _)| edit.of::<Object>()) {
            let Some(is) = is.filter(|is| is.path.is_some()) else {
                continue;
            };
            if was.is_some_and(|was| was.path == is.path && was.marking == is.marking) {
                continue;
            }

            objects.push(is);
            // A first import has all its objects among its edits, and need not build the index.
            if !self.before.objects.is_empty() {
                let nearest = self.org.paths().along(parts(is)).last();
                let mut others = nearest.into_iter().flatten().map(|other| &**other);
                let clashes =
                    |other: &&Object| other.marking != is.marking && parts(other).eq(parts(is));
                objects.extend(others.find(clashes));
            }
        }
        objects
    }
}

fn clash_among(objects: &[&Object]) -> Option<String> {
    let (one, others) = objects.split_first()?;
    let other = others.iter().find(|other| other.marking != one.marking)?;
    Some(format!(
        "{} and {} are both at {}, with different access. Until one has another path, gates refuse \
         that path, and a FreeBSD export may be refused.",
        one.name,
        other.name,
        one.path.as_deref()?
    ))
}
