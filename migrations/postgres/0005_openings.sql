-- The records that a request names, and the bars that it lifted when it was proposed. It is null
-- for a request of release 0.2 until a server has worked it out.
ALTER TABLE requests ADD COLUMN baseline TEXT;

-- The claim that finds the user whom a person is.
ALTER TABLE sign_ons ADD COLUMN identifier TEXT;
