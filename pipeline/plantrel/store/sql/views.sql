-- What the timeline is built from.
CREATE OR REPLACE VIEW kept.unsettled_records AS
SELECT * EXCLUDE (version_id) FROM kept.read_records ANTI JOIN kept.corrected_records USING (record_id)
UNION ALL BY NAME
SELECT * FROM kept.corrected_records;

CREATE OR REPLACE VIEW records AS
SELECT
    record.* REPLACE (
        coalesce(settled.station, record.station) AS station,
        coalesce(settled.unit, record.unit) AS unit,
        coalesce(settled."end", record."end") AS "end",
        coalesce(settled.status, record.status) AS status
    )
FROM kept.unsettled_records AS record
LEFT JOIN kept.settled_records AS settled ON settled.record_id = record.record_id;

CREATE OR REPLACE VIEW units AS SELECT * EXCLUDE (rebuild_at) FROM kept.units;
CREATE OR REPLACE VIEW spells AS SELECT * EXCLUDE (digest) FROM kept.spells;
CREATE OR REPLACE VIEW deratings AS SELECT * FROM kept.deratings;
CREATE OR REPLACE VIEW performance AS SELECT * EXCLUDE (version_id) FROM kept.performance;
CREATE OR REPLACE VIEW corrections AS SELECT * EXCLUDE (outage_id, content, raw) FROM kept.corrections;
CREATE OR REPLACE VIEW questions AS SELECT * EXCLUDE (version_id) FROM kept.questions;
CREATE OR REPLACE VIEW reported AS SELECT * FROM kept.reported;

CREATE OR REPLACE VIEW files AS
SELECT version_id, file, sha256, size_bytes, arrived_at, state, records, problem FROM kept.file_versions;

CREATE OR REPLACE VIEW findings AS
SELECT * EXCLUDE (unit_id, version_id) FROM kept.findings
UNION ALL BY NAME
SELECT
    file,
    'refused' AS rule,
    'error' AS severity,
    'The file could not be read.' AS problem,
    version.problem AS value,
    CASE
        WHEN file IN (SELECT file FROM kept.file_versions WHERE state = 'loaded')
            THEN 'Its earlier version still counts. Mend the file, or withdraw it.'
        ELSE 'None of its records count. Mend the file, or withdraw it.'
    END AS action
FROM kept.file_versions AS version
WHERE state = 'refused';
