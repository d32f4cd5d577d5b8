-- The tables that no contract declares. Every format must keep `kept.facts` as it is: it holds the format's number.
CREATE TABLE kept.facts (name VARCHAR, value VARCHAR);

CREATE TABLE kept.file_versions (
    version_id BIGINT,
    file VARCHAR,
    sha256 VARCHAR,
    size_bytes BIGINT,
    arrived_at TIMESTAMPTZ,
    state VARCHAR,
    records BIGINT,
    problem VARCHAR,
    recipe VARCHAR,
    was_loaded BOOLEAN,
    quarantined BIGINT,
    dropped BIGINT,
    stations VARCHAR[]
);

-- Only the records that the timeline changed, which are few: the rest are stored once.
CREATE TABLE kept.settled_records (
    record_id BIGINT,
    unit_id VARCHAR,
    station VARCHAR,
    unit VARCHAR,
    "end" TIMESTAMPTZ,
    status VARCHAR
);

CREATE TABLE kept.corrections (
    correction_id BIGINT,
    kind VARCHAR,
    changes VARCHAR,
    reason VARCHAR,
    author VARCHAR,
    made_at TIMESTAMPTZ,
    undone_at TIMESTAMPTZ,
    file VARCHAR,
    sheet VARCHAR,
    line BIGINT,
    station VARCHAR,
    unit VARCHAR,
    start TIMESTAMPTZ,
    cause VARCHAR,
    matches BIGINT,
    outage_id VARCHAR,
    content VARCHAR,
    raw VARCHAR
);

CREATE TABLE kept.reported (
    period VARCHAR,
    issue BIGINT,
    reported_at TIMESTAMPTZ,
    unit_id VARCHAR,
    station VARCHAR,
    unit VARCHAR,
    figure VARCHAR,
    value DOUBLE
);

-- The reader's open questions. `details` is the whole question as JSON.
CREATE TABLE kept.questions (
    version_id BIGINT,
    file VARCHAR,
    sheet VARCHAR,
    rule VARCHAR,
    question VARCHAR,
    details VARCHAR
);
