BEGIN TRANSACTION;
CREATE TABLE configs (id TEXT PRIMARY KEY, config TEXT NOT NULL);
INSERT INTO "configs" VALUES('613fe5aa6534','{"x": 1}');
INSERT INTO "configs" VALUES('24f572600e15','{"x": 2}');
CREATE TABLE contents (digest TEXT PRIMARY KEY, data BLOB NOT NULL);
INSERT INTO "contents" VALUES('051a9620d1bd5b81584d838db0e0e86a',X'');
CREATE TABLE instances (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, origin TEXT NOT NULL, digest TEXT NOT NULL, file_name TEXT NOT NULL,
    source TEXT NOT NULL, source_hash TEXT NOT NULL, current INTEGER NOT NULL DEFAULT 1);
INSERT INTO "instances" VALUES(1,'day','day','051a9620d1bd5b81584d838db0e0e86a','','','',1);
CREATE TABLE meta (format TEXT NOT NULL, version INTEGER NOT NULL, writer TEXT NOT NULL);
INSERT INTO "meta" VALUES('gcsched-study',1,'4325d83692fe424faf08fff2efd10326');
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, digest TEXT NOT NULL, config_id TEXT NOT NULL, seed INTEGER NOT NULL, cutoff REAL NOT NULL,
    version TEXT NOT NULL, status TEXT NOT NULL, cost REAL, found_at REAL, trace TEXT NOT NULL, bound REAL,
    optimal INTEGER NOT NULL, reason TEXT NOT NULL, attempts INTEGER NOT NULL, cpu_seconds REAL NOT NULL,
    wall_seconds REAL NOT NULL, stage TEXT NOT NULL, finished_at REAL NOT NULL, set_aside INTEGER NOT NULL DEFAULT 0);
INSERT INTO "runs" VALUES(1,'051a9620d1bd5b81584d838db0e0e86a','613fe5aa6534',1000,1.0,'3b008d5a159c','ok',2.0,0.01,'[[0.01, 2.0]]',NULL,0,'',1,1.20038999999794171458e-04,1.12057000023924047127e-04,'tuning',4.58839266000018142221e+00,0);
INSERT INTO "runs" VALUES(2,'051a9620d1bd5b81584d838db0e0e86a','24f572600e15',1000,1.0,'3b008d5a159c','ok',1.0,0.01,'[[0.01, 1.0]]',NULL,0,'',1,8.95229999999802572574e-05,8.57970001106878e-05,'tuning',4.70901099500019881816e+00,0);
INSERT INTO "runs" VALUES(3,'051a9620d1bd5b81584d838db0e0e86a','613fe5aa6534',1001,1.0,'3b008d5a159c','ok',2.0,0.01,'[[0.01, 2.0]]',NULL,0,'',1,6.50970000000139492613e-05,6.22330001078808e-05,'tuning',4.87319562000016048841e+00,0);
INSERT INTO "runs" VALUES(4,'051a9620d1bd5b81584d838db0e0e86a','24f572600e15',0,1.0,'3b008d5a159c','ok',1.0,0.01,'[[0.01, 1.0]]',NULL,0,'',1,7.14959999998932e-05,6.76099998599966e-05,'tuning',4.96649172000002181448e+00,0);
INSERT INTO "runs" VALUES(5,'051a9620d1bd5b81584d838db0e0e86a','613fe5aa6534',0,1.0,'3b008d5a159c','ok',2.0,0.01,'[[0.01, 2.0]]',NULL,0,'',1,4.66590000001154692199e-05,4.44560000687488354742e-05,'tuning',4.99878208600011930684e+00,0);
INSERT INTO "runs" VALUES(6,'051a9620d1bd5b81584d838db0e0e86a','24f572600e15',1,1.0,'3b008d5a159c','ok',1.0,0.01,'[[0.01, 1.0]]',NULL,0,'',1,7.95590000000068187091e-05,7.43809998766664648428e-05,'tuning',5.02098858100021061545e+00,0);
INSERT INTO "runs" VALUES(7,'051a9620d1bd5b81584d838db0e0e86a','613fe5aa6534',1,1.0,'3b008d5a159c','ok',2.0,0.01,'[[0.01, 2.0]]',NULL,0,'',1,8.9322000000002788056e-05,8.36649999200744787231e-05,'tuning',5.050819358000126158e+00,0);
INSERT INTO "runs" VALUES(8,'051a9620d1bd5b81584d838db0e0e86a','24f572600e15',2,1.0,'3b008d5a159c','ok',1.0,0.01,'[[0.01, 1.0]]',NULL,0,'',1,7.21880000000840738039e-05,6.75610001508175628259e-05,'tuning',5.07228021300011278071e+00,0);
INSERT INTO "runs" VALUES(9,'051a9620d1bd5b81584d838db0e0e86a','613fe5aa6534',2,1.0,'3b008d5a159c','ok',2.0,0.01,'[[0.01, 2.0]]',NULL,0,'',1,4.01199999999768408542e-05,3.91890000628336565569e-05,'tuning',5.09870674600006168475e+00,0);
INSERT INTO "runs" VALUES(10,'051a9620d1bd5b81584d838db0e0e86a','24f572600e15',3,1.0,'3b008d5a159c','ok',1.0,0.01,'[[0.01, 1.0]]',NULL,0,'',1,6.44659999999852573182e-05,6.03399998908571433275e-05,'tuning',5.11933751700007633189e+00,0);
INSERT INTO "runs" VALUES(11,'051a9620d1bd5b81584d838db0e0e86a','613fe5aa6534',3,1.0,'3b008d5a159c','ok',2.0,0.01,'[[0.01, 2.0]]',NULL,0,'',1,3.67050000000812559619e-05,3.51020000834978418424e-05,'tuning',5.15075915100010206515e+00,0);
INSERT INTO "runs" VALUES(12,'051a9620d1bd5b81584d838db0e0e86a','24f572600e15',4,1.0,'3b008d5a159c','ok',1.0,0.01,'[[0.01, 1.0]]',NULL,0,'',1,6.15619999999594824657e-05,5.83070000175212044268e-05,'tuning',5.17931653300001926254e+00,0);
INSERT INTO "runs" VALUES(13,'051a9620d1bd5b81584d838db0e0e86a','613fe5aa6534',4,1.0,'3b008d5a159c','ok',2.0,0.01,'[[0.01, 2.0]]',NULL,0,'',1,3.83870000000285926944e-05,3.68450000678421929478e-05,'tuning',5.20669184800021866976e+00,0);
INSERT INTO "runs" VALUES(14,'051a9620d1bd5b81584d838db0e0e86a','24f572600e15',5,1.0,'3b008d5a159c','ok',1.0,0.01,'[[0.01, 1.0]]',NULL,0,'',1,7.64529999999208342842e-05,7.15060000402445439249e-05,'tuning',5.22791043200004423852e+00,0);
INSERT INTO "runs" VALUES(15,'051a9620d1bd5b81584d838db0e0e86a','613fe5aa6534',5,1.0,'3b008d5a159c','ok',2.0,0.01,'[[0.01, 2.0]]',NULL,0,'',1,5.64539999998725505747e-05,5.3589999879477545619e-05,'tuning',5.25269273900016742118e+00,0);
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "state" VALUES('target','{"kind": "python", "name": "tiny:Target", "folder": ".", "space": ""}');
INSERT INTO "state" VALUES('solver','{"version": "3b008d5a159c", "offset": 1.0}');
INSERT INTO "state" VALUES('budget','{"seconds": 3600.0, "stage": "tuning"}');
INSERT INTO "state" VALUES('cutoff','1.0');
INSERT INTO "state" VALUES('tuning.search.094181cda8ab','{"space_name": "custom", "space_json": "{\"name\": null, \"hyperparameters\": [{\"type\": \"categorical\", \"name\": \"x\", \"choices\": [1, 2], \"weights\": null, \"default_value\": 1, \"meta\": null}], \"conditions\": [], \"forbiddens\": [], \"python_module_version\": \"1.2.0\", \"format_version\": 0.4}", "version": "3b008d5a159c", "cutoff": 1.0, "seed": 0, "days": ["day"], "digests": ["051a9620d1bd5b81584d838db0e0e86a"], "default": {"x": 1}, "features": [[0.0]], "references": [null], "rounds": 1, "members": [{"x": 2}], "round_started": null, "finalists": [], "budget": 3600.0, "finished": true, "winners": [{"x": 2}], "milestones": [{"seconds": 4.627102556000182, "trials": 1, "round": 1, "point": {"x": 1}}, {"seconds": 4.728035666000096, "trials": 2, "round": 1, "point": {"x": 2}}], "ablation": [{"parameter": "", "point": {"x": 1}, "predicted": -0.13966020390392328}, {"parameter": "x", "point": {"x": 2}, "predicted": -0.13966020390392328}]}');
INSERT INTO "state" VALUES('tuning.latest','"094181cda8ab"');
INSERT INTO "state" VALUES('tuning.days','["day"]');
INSERT INTO "state" VALUES('clock','{"tuning": 5.463234307000221}');
INSERT INTO "state" VALUES('writer','null');
CREATE TABLE trials (
    id INTEGER PRIMARY KEY, search TEXT NOT NULL, run INTEGER NOT NULL, point TEXT NOT NULL, UNIQUE (search, run));
INSERT INTO "trials" VALUES(1,'094181cda8ab',1,'{"x": 1}');
INSERT INTO "trials" VALUES(2,'094181cda8ab',2,'{"x": 2}');
INSERT INTO "trials" VALUES(3,'094181cda8ab',3,'{"x": 1}');
CREATE UNIQUE INDEX one_run_for_each_key ON runs (digest, config_id, seed, cutoff, version) WHERE NOT set_aside;
COMMIT;
