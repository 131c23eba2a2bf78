-- Companies, projects and areas now store a tag. One that was stored without a tag has it from the
-- moment of its first edit, and this index finds those edits without reading the whole trail.
CREATE INDEX change_edits_without_tag ON change_edits (org, revision, id)
    WHERE (kind = 'company' OR kind = 'area') AND new_body LIKE '{%' AND new_body NOT LIKE '%"tag":"%';
