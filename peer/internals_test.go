package peer

// The tests run these on a store in memory.
var Submit, AdmittedDeltas = submit, admittedDeltas
