-- The table of nodes in format 1: the cluster "Blue", with one node that runs and one that was heard of ten minutes ago.
CREATE TABLE gridform_ping (cluster_name VARCHAR(64) NOT NULL, address VARCHAR(120) NOT NULL,
                            heard BIGINT NOT NULL, version INT NOT NULL, PRIMARY KEY (cluster_name, address));
INSERT INTO gridform_ping VALUES ('%42lue', '127.0.0.2:7800', unixepoch(), 1);
INSERT INTO gridform_ping VALUES ('%42lue', '127.0.0.3:7800', unixepoch() - 600, 1);
