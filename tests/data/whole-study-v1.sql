BEGIN TRANSACTION;
CREATE TABLE configs (id TEXT PRIMARY KEY, config TEXT NOT NULL);
INSERT INTO "configs" VALUES('613fe5aa6534','{"x": 1}');
INSERT INTO "configs" VALUES('24f572600e15','{"x": 2}');
CREATE TABLE contents (digest TEXT PRIMARY KEY, data BLOB NOT NULL);
INSERT INTO "contents" VALUES('ac8d8342bbb2362d13f0a559a3621bb4',X'');
INSERT INTO "contents" VALUES('60d83eb32a20e6a011341fa1208c9df3',X'');
INSERT INTO "contents" VALUES('5658ddd86aabb596888ea5a6e8bd1587',X'');
INSERT INTO "contents" VALUES('f8dc074b5575bf17f98bfcc58e0d7e08',X'');
CREATE TABLE instances (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, origin TEXT NOT NULL, digest TEXT NOT NULL, file_name TEXT NOT NULL,
    source TEXT NOT NULL, source_hash TEXT NOT NULL, current INTEGER NOT NULL DEFAULT 1);
INSERT INTO "instances" VALUES(1,'a','a','ac8d8342bbb2362d13f0a559a3621bb4','','','',1);
INSERT INTO "instances" VALUES(2,'bb','bb','60d83eb32a20e6a011341fa1208c9df3','','','',1);
INSERT INTO "instances" VALUES(3,'ccc','ccc','5658ddd86aabb596888ea5a6e8bd1587','','','',1);
INSERT INTO "instances" VALUES(4,'dddd','dddd','f8dc074b5575bf17f98bfcc58e0d7e08','','','',1);
CREATE TABLE meta (format TEXT NOT NULL, version INTEGER NOT NULL, writer TEXT NOT NULL);
INSERT INTO "meta" VALUES('gcsched-study',1,'a8a9d1ac4b8849ffb7bf2734c3c30f15');
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, digest TEXT NOT NULL, config_id TEXT NOT NULL, seed INTEGER NOT NULL, cutoff REAL NOT NULL,
    version TEXT NOT NULL, status TEXT NOT NULL, cost REAL, found_at REAL, trace TEXT NOT NULL, bound REAL,
    optimal INTEGER NOT NULL, reason TEXT NOT NULL, attempts INTEGER NOT NULL, cpu_seconds REAL NOT NULL,
    wall_seconds REAL NOT NULL, stage TEXT NOT NULL, finished_at REAL NOT NULL, set_aside INTEGER NOT NULL DEFAULT 0);
INSERT INTO "runs" VALUES(1,'ac8d8342bbb2362d13f0a559a3621bb4','613fe5aa6534',0,1.0,'b003e435f6f7','ok',3.0,5.96799999999508834491e-06,'[[6e-06, 3.0]]',NULL,0,'',1,1.29303000000011159009e-04,1.13308000436518341302e-04,'tuning',3.36887325200041232164e+00,0);
INSERT INTO "runs" VALUES(2,'ac8d8342bbb2362d13f0a559a3621bb4','613fe5aa6534',1000,1.0,'b003e435f6f7','ok',3.0,5.68800000000369e-06,'[[6e-06, 3.0]]',NULL,0,'',1,7.25580000000003444426e-05,6.98240000929217785596e-05,'tuning',3.5867119350004941225e+00,0);
INSERT INTO "runs" VALUES(3,'ac8d8342bbb2362d13f0a559a3621bb4','24f572600e15',1000,1.0,'b003e435f6f7','ok',1.0,6.06899999999743755552e-06,'[[6e-06, 1.0]]',NULL,0,'',1,9.69239999999982337897e-05,9.45900001170230098068e-05,'tuning',3.58723072600059822434e+00,0);
INSERT INTO "runs" VALUES(4,'ac8d8342bbb2362d13f0a559a3621bb4','24f572600e15',0,1.0,'b003e435f6f7','ok',1.0,6.87000000000603794347e-06,'[[7e-06, 1.0]]',NULL,0,'',1,8.41250000000043351988e-05,8.10310002634651e-05,'tuning',3.89506620000065595377e+00,0);
INSERT INTO "runs" VALUES(5,'ac8d8342bbb2362d13f0a559a3621bb4','24f572600e15',1,1.0,'b003e435f6f7','ok',1.0,6.33899999999409935469e-06,'[[6e-06, 1.0]]',NULL,0,'',1,5.93079999999940321586e-05,5.58530000489554367959e-05,'tuning',3.92955237300066073657e+00,0);
INSERT INTO "runs" VALUES(6,'ac8d8342bbb2362d13f0a559a3621bb4','613fe5aa6534',1,1.0,'b003e435f6f7','ok',3.0,4.87700000000035327474e-06,'[[5e-06, 3.0]]',NULL,0,'',1,4.59489999999895815108e-05,4.41960000898689e-05,'tuning',3.96403630200075,0);
INSERT INTO "runs" VALUES(7,'ac8d8342bbb2362d13f0a559a3621bb4','24f572600e15',2,1.0,'b003e435f6f7','ok',1.0,5.76900000000268864397e-06,'[[6e-06, 1.0]]',NULL,0,'',1,5.83370000000055233257e-05,5.4852000175742432475e-05,'tuning',3.99382697900091443443e+00,0);
INSERT INTO "runs" VALUES(8,'ac8d8342bbb2362d13f0a559a3621bb4','613fe5aa6534',2,1.0,'b003e435f6f7','ok',3.0,6.82999999999933660177e-06,'[[7e-06, 3.0]]',NULL,0,'',1,7.8466999999998732207e-05,7.52519999878131784498e-05,'tuning',4.00676259300053061451e+00,0);
INSERT INTO "runs" VALUES(9,'ac8d8342bbb2362d13f0a559a3621bb4','24f572600e15',3,1.0,'b003e435f6f7','ok',1.0,3.5449999999936920858e-06,'[[4e-06, 1.0]]',NULL,0,'',1,4.82310000000096827932e-05,4.60680003016022965312e-05,'tuning',4.01826679700025124475e+00,0);
INSERT INTO "runs" VALUES(10,'ac8d8342bbb2362d13f0a559a3621bb4','613fe5aa6534',3,1.0,'b003e435f6f7','ok',3.0,4.31700000000367900554e-06,'[[4e-06, 3.0]]',NULL,0,'',1,8.46159999999957e-05,4.70799996037385426461e-05,'tuning',4.04982156800088,0);
INSERT INTO "runs" VALUES(11,'ac8d8342bbb2362d13f0a559a3621bb4','24f572600e15',4,1.0,'b003e435f6f7','ok',1.0,3.37499999999990585308e-06,'[[3e-06, 1.0]]',NULL,0,'',1,4.98040000000005145253e-05,4.70899994979845359921e-05,'tuning',4.05615927700091560836e+00,0);
INSERT INTO "runs" VALUES(12,'ac8d8342bbb2362d13f0a559a3621bb4','613fe5aa6534',4,1.0,'b003e435f6f7','ok',3.0,2.48299999999757048385e-06,'[[2e-06, 3.0]]',NULL,0,'',1,7.03239999999827336552e-05,6.90930000928347e-05,'tuning',4.08210190000045258784e+00,0);
INSERT INTO "runs" VALUES(13,'ac8d8342bbb2362d13f0a559a3621bb4','24f572600e15',5,1.0,'b003e435f6f7','ok',1.0,3.82599999998456397065e-06,'[[4e-06, 1.0]]',NULL,0,'',1,5.07750000000029e-05,4.79609998365049250423e-05,'tuning',4.11546959800034528598e+00,0);
INSERT INTO "runs" VALUES(14,'ac8d8342bbb2362d13f0a559a3621bb4','613fe5aa6534',5,1.0,'b003e435f6f7','ok',3.0,3.06499999999654271221e-06,'[[3e-06, 3.0]]',NULL,0,'',1,9.38590000000016910775e-05,1.54450000081851612776e-04,'tuning',4.12988457200026459759e+00,0);
INSERT INTO "runs" VALUES(15,'5658ddd86aabb596888ea5a6e8bd1587','613fe5aa6534',0,1.0,'b003e435f6f7','ok',3.0,4.02599999999031510355e-06,'[[4e-06, 3.0]]',NULL,0,'',1,5.25290000000233625598e-05,4.98440003866562619805e-05,'portfolio',4.51486822400056553306e+00,0);
INSERT INTO "runs" VALUES(16,'5658ddd86aabb596888ea5a6e8bd1587','24f572600e15',0,1.0,'b003e435f6f7','ok',1.0,3.17499999999415472018e-06,'[[3e-06, 1.0]]',NULL,0,'',1,4.75600000000020450841e-05,4.52370004495605826377e-05,'portfolio',4.5171866730006513535e+00,0);
INSERT INTO "runs" VALUES(17,'60d83eb32a20e6a011341fa1208c9df3','613fe5aa6534',0,1.0,'b003e435f6f7','ok',3.0,4.19600000001185691189e-06,'[[4e-06, 3.0]]',NULL,0,'',1,5.08349999999990753707e-05,4.86529997942852787673e-05,'portfolio',4.52604092500041588209e+00,0);
INSERT INTO "runs" VALUES(18,'60d83eb32a20e6a011341fa1208c9df3','24f572600e15',0,1.0,'b003e435f6f7','ok',1.0,3.5049999999869907441e-06,'[[4e-06, 1.0]]',NULL,0,'',1,4.91930000000029288287e-05,4.6158999793988186866e-05,'portfolio',4.53029082700049912091e+00,0);
INSERT INTO "runs" VALUES(19,'f8dc074b5575bf17f98bfcc58e0d7e08','613fe5aa6534',0,1.0,'b003e435f6f7','ok',1.0,3.46500000000804497801e-06,'[[3e-06, 1.0]]',NULL,0,'',1,4.41350000000007e-05,4.26529995820601470768e-05,'portfolio',4.53844702000060351565e+00,0);
INSERT INTO "runs" VALUES(20,'f8dc074b5575bf17f98bfcc58e0d7e08','24f572600e15',0,1.0,'b003e435f6f7','ok',2.0,3.45499999998555296087e-06,'[[3e-06, 2.0]]',NULL,0,'',1,4.6219000000014e-05,4.39249997725710272789e-05,'portfolio',4.53866548500082,0);
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "state" VALUES('target','{"kind": "python", "name": "tiny:Target", "folder": ".", "space": ""}');
INSERT INTO "state" VALUES('solver','{"version": "b003e435f6f7", "offset": 1.0}');
INSERT INTO "state" VALUES('feature_table','{"columns": ["size"], "rows": {"a": [1.0], "bb": [2.0], "ccc": [3.0], "dddd": [4.0]}}');
INSERT INTO "state" VALUES('study.plan','{"key": "e8a9c4c0b7f2", "plan": {"budget": 3600.0, "space": "custom", "rounds": 1, "tuning_days": 1, "tuning_seconds": 3146.2498006893998, "tuning_budget": 3146.2498006893998, "matrix": {"days": 4, "candidates": 20, "count": 20, "seeds": 1, "cutoff": 1.0, "runs": 80, "seconds": 89.60000000000001, "slots": 1}, "report_seconds": 3.468}}');
INSERT INTO "state" VALUES('budget','{"seconds": 3600.0, "stage": null}');
INSERT INTO "state" VALUES('cutoff','1.0');
INSERT INTO "state" VALUES('tuning.search.ea0413f90a9d','{"space_name": "custom", "space_json": "{\"name\": null, \"hyperparameters\": [{\"type\": \"categorical\", \"name\": \"x\", \"choices\": [1, 2], \"weights\": null, \"default_value\": 1, \"meta\": null}], \"conditions\": [], \"forbiddens\": [], \"python_module_version\": \"1.2.0\", \"format_version\": 0.4}", "version": "b003e435f6f7", "cutoff": 1.0, "seed": 0, "days": ["a"], "digests": ["ac8d8342bbb2362d13f0a559a3621bb4"], "default": {"x": 1}, "features": [[0.0]], "references": [null], "rounds": 1, "members": [{"x": 2}], "round_started": null, "finalists": [], "budget": 3146.2498006893998, "finished": true, "winners": [{"x": 2}], "milestones": [{"seconds": 2.5208150339994972, "trials": 2, "round": 1, "point": {"x": 2}}], "ablation": [{"parameter": "", "point": {"x": 1}, "predicted": -0.3696784962986374}, {"parameter": "x", "point": {"x": 2}, "predicted": -0.3696784962986374}]}');
INSERT INTO "state" VALUES('tuning.latest','"ea0413f90a9d"');
INSERT INTO "state" VALUES('tuning.days','["a"]');
INSERT INTO "state" VALUES('portfolio.choices','{"size": 9, "seeds": 1, "seed": 0, "selector": "default", "feature_set": "standard", "candidates": {}, "baselines": {}}');
INSERT INTO "state" VALUES('portfolio.design','{"version": 1, "candidates": {"configs": {"default": {"x": 1}, "incumbent": {"x": 2}}, "baselines": {"tuned incumbent": "incumbent"}, "baseline_only": [], "tuned": ["incumbent"], "space_default": "default"}, "count": 20, "seeds": 1, "cutoff": 1.0, "study_cutoff": 1.0, "solver_version": "b003e435f6f7"}');
INSERT INTO "state" VALUES('cutoffs','{"portfolio": 1.0}');
INSERT INTO "state" VALUES('clock','{"instances": 1.0823531110008844, "tuning": 3.375230884999837, "portfolio": 0.8544791260001148, "report": 3.7574684009996417}');
INSERT INTO "state" VALUES('writer','null');
CREATE TABLE trials (
    id INTEGER PRIMARY KEY, search TEXT NOT NULL, run INTEGER NOT NULL, point TEXT NOT NULL, UNIQUE (search, run));
INSERT INTO "trials" VALUES(1,'ea0413f90a9d',2,'{"x": 1}');
INSERT INTO "trials" VALUES(2,'ea0413f90a9d',3,'{"x": 2}');
CREATE UNIQUE INDEX one_run_for_each_key ON runs (digest, config_id, seed, cutoff, version) WHERE NOT set_aside;
COMMIT;
