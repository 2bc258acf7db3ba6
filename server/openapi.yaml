openapi: 3.0.3
info:
  title: didresolver
  version: "1.0"
  description: HEAD works wherever GET does, and any origin is allowed. Later releases may add members to any object.
  license: {name: Apache-2.0}
servers: [{url: .}]
security: []
paths:
  /1.0/identifiers/{didUrl}:
    parameters: &didUrl
      - name: didUrl
        in: path
        required: true
        description: A DID URL, as written or percent-encoded whole. A fragment can only be sent encoded.
        schema: {type: string}
    get:
      operationId: resolve
      summary: Resolve a DID, or dereference a DID URL
      description: Accept chooses the envelope, or the content alone. A parameter that is not listed here gets a 501.
      parameters:
        - {name: versionId, in: query, description: That version., schema: {type: string}}
        - {name: versionTime, in: query, description: The version in force at a UTC time in whole seconds., schema: {type: string, format: date-time}}
        - {name: noCache, in: query, description: Computes the answer afresh., schema: {type: boolean}}
        - {name: initial-state, in: query, description: The payload of an unpublished Sidetree DID., schema: {type: string}}
        - {name: -ion-initial-state, in: query, description: "The same for a did:ion.", schema: {type: string}}
        - {name: -sidetree-initial-state, in: query, description: "The same for a did:sidetree.", schema: {type: string}}
        - {name: legacyIds, in: query, description: "Gives a did:peer:2 with its earlier ids.", schema: {type: boolean}}
        - {name: signedIetfJsonPatch, in: query, description: A compact JWS with a JSON Patch to apply., schema: {type: string}}
        - {name: transformKeys, in: query, description: Gives every key in one form., schema: {type: string, enum: [JsonWebKey2020, Multikey, Ed25519VerificationKey2018, Ed25519VerificationKey2020]}}
        - {name: publicKeyFormat, in: query, description: Another name for transformKeys., schema: {type: string, enum: [JsonWebKey2020, Multikey, Ed25519VerificationKey2018, Ed25519VerificationKey2020]}}
        - {name: expandRelativeUrls, in: query, description: "Makes ids and references absolute, and drops @base.", schema: {type: boolean}}
        - {name: service, in: query, description: Keeps only the service with this id., schema: {type: string}}
        - {name: serviceType, in: query, description: Keeps only the services of this type., schema: {type: string}}
        - {name: relativeRef, in: query, description: Points to a URL below the chosen service., schema: {type: string}}
        - {name: verificationRelationship, in: query, description: Demands that the fragment's key is listed there., schema: {type: string}}
        - {name: If-None-Match, in: header, description: The ETag of an answer that is held., schema: {type: string}}
      responses:
        "200": {$ref: "#/components/responses/Resolved"}
        "303": {$ref: "#/components/responses/Redirect"}
        "304": {description: The answer that is held is still the current one.}
        "400": {$ref: "#/components/responses/Unresolved"}
        "404": {$ref: "#/components/responses/Unresolved"}
        "406": {$ref: "#/components/responses/Unresolved"}
        "410": {$ref: "#/components/responses/Resolved"}
        "500": {$ref: "#/components/responses/Unresolved"}
        "501": {$ref: "#/components/responses/Unresolved"}
        "503": {$ref: "#/components/responses/Unresolved"}
    post:
      operationId: resolveWithOptions
      summary: The same, with options in the body
      requestBody:
        content:
          application/json:
            schema: {type: object, description: Any of the query parameters of GET., additionalProperties: true}
      responses:
        "200": {$ref: "#/components/responses/Resolved"}
        "303": {$ref: "#/components/responses/Redirect"}
        "400": {$ref: "#/components/responses/Unresolved"}
        "404": {$ref: "#/components/responses/Unresolved"}
        "406": {$ref: "#/components/responses/Unresolved"}
        "410": {$ref: "#/components/responses/Resolved"}
        "500": {$ref: "#/components/responses/Unresolved"}
        "501": {$ref: "#/components/responses/Unresolved"}
        "503": {$ref: "#/components/responses/Unresolved"}
  /identifiers/{didUrl}:
    parameters: *didUrl
    get:
      operationId: resolveAtRoot
      summary: The same as /1.0/identifiers, where Sidetree clients look
      responses:
        "200": {$ref: "#/components/responses/Resolved"}
        "410": {$ref: "#/components/responses/Resolved"}
        default: {$ref: "#/components/responses/Unresolved"}
  /1.0/operations: &operations
    post:
      summary: Queue a Sidetree create, update, recover or deactivate
      security: [{writerToken: []}, {adminToken: []}, {}]
      requestBody:
        required: true
        content:
          application/json: {schema: {type: object, additionalProperties: true, description: A request of the Sidetree REST API.}}
      responses:
        "200":
          description: The operation is durable, or was queued or anchored before. Only a create gets a body.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Resolution"}}
        "400": {$ref: "#/components/responses/Refusal"}
        "401": {$ref: "#/components/responses/Refusal"}
        "500": {$ref: "#/components/responses/Refusal"}
        "501": {$ref: "#/components/responses/Refusal"}
        "503": {$ref: "#/components/responses/Refusal"}
  /operations: *operations
  /1.0/version: &version
    get:
      summary: The program's version, as Sidetree clients expect it
      responses:
        "200":
          description: One entry, named core.
          content:
            application/json:
              schema: {type: array, items: {type: object, required: [name, version], properties: {name: {type: string}, version: {type: string}}}}
  /version: *version
  /1.0/history/{did}:
    get:
      operationId: history
      summary: What was applied to a DID, what was ignored, and why
      parameters:
        - {$ref: "#/components/parameters/did"}
        - {name: cursor, in: query, description: The nextCursor of the page before., schema: {type: string}}
        - {name: limit, in: query, description: The most events that are wanted., schema: {type: integer, minimum: 1, maximum: 1000, default: 1000}}
      responses:
        "200":
          description: One page, oldest first. A DID that does not resolve has one too, if anything was tried with it.
          headers:
            Link: {description: "The next page, if there is one.", schema: {type: string}}
          content:
            application/json: {schema: {$ref: "#/components/schemas/History"}}
        "400": {$ref: "#/components/responses/Problem"}
        "404": {$ref: "#/components/responses/Problem"}
        "500": {$ref: "#/components/responses/Problem"}
        "501": {$ref: "#/components/responses/Problem"}
        "503": {$ref: "#/components/responses/Problem"}
  /1.0/peer/{did}/deltas:
    parameters:
      - {$ref: "#/components/parameters/did"}
    get:
      operationId: listDeltas
      summary: The admitted deltas of a did:peer:1
      security: [{adminToken: []}]
      responses:
        "200":
          description: What another resolver needs, as one batch, to get the same document.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Deltas"}}
        "400": {$ref: "#/components/responses/Problem"}
        "401": {$ref: "#/components/responses/Problem"}
        "403": {$ref: "#/components/responses/Problem"}
        "404": {$ref: "#/components/responses/Problem"}
        "500": {$ref: "#/components/responses/Problem"}
        "503": {$ref: "#/components/responses/Problem"}
    post:
      operationId: submitDeltas
      summary: Submit deltas of a did:peer:1 as one batch
      security: [{adminToken: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              oneOf: [{$ref: "#/components/schemas/Delta"}, {$ref: "#/components/schemas/Deltas"}]
      responses:
        "200":
          description: The batch is on disk. The verdicts are in the order of its deltas.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Verdicts"}}
        "400": {$ref: "#/components/responses/Problem"}
        "401": {$ref: "#/components/responses/Problem"}
        "403": {$ref: "#/components/responses/Problem"}
        "413": {$ref: "#/components/responses/Problem"}
        "500": {$ref: "#/components/responses/Problem"}
        "503": {$ref: "#/components/responses/Problem"}
  /1.0/peer/{did}:
    put:
      operationId: storeLongForm
      summary: Store a did:peer:2 or a long did:peer:4
      security: [{adminToken: []}]
      parameters:
        - {$ref: "#/components/parameters/did"}
      responses:
        "200":
          description: The short form, which resolves from now on.
          content:
            application/json: {schema: {$ref: "#/components/schemas/ShortForm"}}
        "400": {$ref: "#/components/responses/Problem"}
        "401": {$ref: "#/components/responses/Problem"}
        "403": {$ref: "#/components/responses/Problem"}
        "500": {$ref: "#/components/responses/Problem"}
        "503": {$ref: "#/components/responses/Problem"}
  /1.0/methods:
    get:
      operationId: methods
      summary: The DID methods that are resolved
      responses:
        "200":
          description: Their names.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Names"}}
  /1.0/properties:
    get:
      operationId: properties
      summary: The version, the methods and each network's state
      responses:
        "200":
          description: It holds no secret and no address.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Properties"}}
        "503": {$ref: "#/components/responses/Problem"}
  /1.0/methods/:
    get:
      operationId: methodsWithSlash
      summary: The same as /1.0/methods
      responses:
        "200":
          description: The names of the DID methods.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Names"}}
  /1.0/properties/:
    get:
      operationId: driverProperties
      summary: The DIDs that are resolved, in the Universal Resolver's shape
      responses:
        "200":
          description: Each member is named by a regular expression for the DIDs of one method, and repeats it.
          content:
            application/json:
              schema:
                type: object
                additionalProperties:
                  type: object
                  required: [http]
                  properties:
                    http: {type: object, required: [pattern], properties: {pattern: {type: string}}}
  /healthz:
    get:
      operationId: alive
      summary: Whether the process runs
      responses:
        "200": {$ref: "#/components/responses/Healthy"}
  /readyz:
    get:
      operationId: ready
      summary: Whether the store can be read
      responses:
        "200": {$ref: "#/components/responses/Healthy"}
        "503": {$ref: "#/components/responses/Problem"}
  /metrics:
    get:
      operationId: metrics
      summary: Metrics for Prometheus
      responses:
        "200": {description: In Prometheus's text format., content: {text/plain: {}}}
  /openapi.yaml:
    get:
      operationId: describe
      summary: This description
      responses:
        "200": {description: In YAML., content: {application/yaml: {}}}
  /:
    get:
      operationId: page
      summary: A page for people
      parameters:
        - {name: did, in: query, description: A DID URL to show., schema: {type: string}}
        - {name: cursor, in: query, description: Where its timeline begins., schema: {type: string}}
      responses:
        "200": {description: The page., content: {text/html: {}}}
        default: {description: "The page, with why the DID URL does not resolve.", content: {text/html: {}, application/problem+json: {}}}
components:
  securitySchemes:
    adminToken: {type: http, scheme: bearer, description: "DIDRESOLVER_ADMIN_TOKEN, or under /1.0/peer DIDRESOLVER_PEER_TOKEN. While neither is set those routes answer 403."}
    writerToken: {type: http, scheme: bearer, description: DIDRESOLVER_WRITER_TOKEN. With DIDRESOLVER_WRITER_OPEN none is needed.}
  parameters:
    did: {name: did, in: path, required: true, description: "A DID, as written or percent-encoded whole.", schema: {type: string}}
  headers:
    Retry-After: {description: The seconds to wait after a 503., schema: {type: integer}}
  responses:
    Resolved:
      description: The answer. Its status is 410 if the DID is deactivated.
      headers:
        Cache-Control: {required: true, schema: {type: string}}
        ETag: {description: On every 200 without a signed patch., schema: {type: string}}
      content:
        application/did-resolution: {schema: {$ref: "#/components/schemas/Resolution"}}
        application/did-url-dereferencing: {schema: {$ref: "#/components/schemas/Dereferencing"}}
        application/ld+json;profile="https://w3id.org/did-resolution": {schema: {$ref: "#/components/schemas/Resolution"}}
        application/ld+json;profile="https://w3id.org/did-url-dereferencing": {schema: {$ref: "#/components/schemas/Dereferencing"}}
        application/did: {schema: {$ref: "#/components/schemas/Content"}}
        application/did+ld+json: {schema: {$ref: "#/components/schemas/Content"}}
        application/did+json: {schema: {$ref: "#/components/schemas/Content"}}
        application/ld+json: {schema: {$ref: "#/components/schemas/Content"}}
        application/json: {schema: {$ref: "#/components/schemas/Content"}}
    Redirect:
      description: The DID URL points to a service's URL.
      headers:
        Location: {required: true, schema: {type: string}}
    Unresolved:
      description: An envelope with an error and no content. A 404 is an answer; after a 503 the DID may well exist.
      headers:
        Retry-After: {$ref: "#/components/headers/Retry-After"}
      content:
        application/did-resolution: {schema: {$ref: "#/components/schemas/Resolution"}}
        application/did-url-dereferencing: {schema: {$ref: "#/components/schemas/Dereferencing"}}
        application/ld+json;profile="https://w3id.org/did-resolution": {schema: {$ref: "#/components/schemas/Resolution"}}
        application/ld+json;profile="https://w3id.org/did-url-dereferencing": {schema: {$ref: "#/components/schemas/Dereferencing"}}
    Problem:
      description: The request failed. After a 503 it is worth another try.
      headers:
        Retry-After: {$ref: "#/components/headers/Retry-After"}
      content:
        application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}
    Refusal:
      description: The operation was not accepted. After a 503 it is safe to send it again.
      headers:
        Retry-After: {$ref: "#/components/headers/Retry-After"}
      content:
        application/json:
          schema: {type: object, required: [code, message], properties: {code: {type: string, example: wrong_key}, message: {type: string}}}
    Healthy:
      description: All is well.
      content:
        application/json: {schema: {$ref: "#/components/schemas/Health"}}
  schemas:
    Names: {type: array, items: {type: string}}
    Content: {type: object, description: "A DID document, or the key or service that a fragment names.", additionalProperties: true}
    Resolution:
      type: object
      required: [didDocument, didResolutionMetadata, didDocumentMetadata]
      properties:
        "@context": {type: string, description: Only under application/ld+json.}
        didDocument: {type: object, nullable: true, additionalProperties: true, required: [id], properties: {id: {type: string}}}
        didResolutionMetadata: {$ref: "#/components/schemas/ProcessMetadata"}
        didDocumentMetadata: {$ref: "#/components/schemas/DocumentMetadata"}
    Dereferencing:
      type: object
      required: [content, contentStream, dereferencingMetadata, contentMetadata]
      properties:
        "@context": {type: string, description: Only under application/ld+json.}
        content: {nullable: true, description: "A document, a key, a service or a URL."}
        contentStream: {nullable: true, description: The same as content.}
        dereferencingMetadata: {$ref: "#/components/schemas/ProcessMetadata"}
        contentMetadata: {$ref: "#/components/schemas/DocumentMetadata"}
    ProcessMetadata:
      type: object
      properties:
        contentType: {type: string}
        evidence: {$ref: "#/components/schemas/Evidence"}
        error:
          oneOf: [{$ref: "#/components/schemas/Error"}, {type: string, description: "Under application/ld+json, a name such as notFound."}]
        errorMessage: {type: string, description: Beside an error that is a string.}
        _http_code: {type: integer, description: The status that the Universal Resolver is to give.}
        _http_headers: {type: object, description: The headers that it is to give., additionalProperties: {type: string}}
    Error:
      type: object
      required: [type, title, detail]
      properties:
        type: {type: string, example: "https://www.w3.org/ns/did#NOT_FOUND"}
        title: {type: string}
        detail: {type: string}
    DocumentMetadata:
      type: object
      properties:
        created: {type: string, format: date-time}
        updated: {type: string, format: date-time}
        versionId: {type: string}
        nextUpdate: {type: string, format: date-time}
        nextVersionId: {type: string}
        canonicalId: {type: string}
        equivalentId: {$ref: "#/components/schemas/Names"}
        deactivated: {type: boolean, description: "It speaks of the present, also in an older version."}
        method: {type: object, description: What the DID method adds., additionalProperties: true}
        proposedBy: {type: string, description: The key that signed a patch. All other metadata is then under base.}
        base: {$ref: "#/components/schemas/DocumentMetadata"}
    Evidence:
      type: object
      description: What an answer rests on.
      required: [source]
      properties:
        source: {$ref: "#/components/schemas/Source"}
        height: {type: integer, format: int64, description: The last block that was read.}
        synced: {type: boolean, description: False if the ledger may hold more.}
        missingFiles: {type: integer, format: int64, description: Files that the network's anchors name and that are not held. Absent when 0.}
        waitingOperations: {type: integer, format: int64, description: Anchored operations that reveal a current commitment of this DID but lack a file. Absent when 0.}
    Source: {type: string, enum: [identifier, store, node, upstream]}
    History:
      type: object
      required: [did, events, evidence]
      properties:
        did: {type: string}
        events: {type: array, items: {$ref: "#/components/schemas/Event"}}
        nextCursor: {type: string, description: Absent on the last page.}
        evidence: {$ref: "#/components/schemas/Evidence"}
    Event:
      type: object
      required: [type, outcome, reasonCode, reason, signers]
      properties:
        type: {type: string, enum: [create, update, recover, upgrade, deactivate, unknown]}
        outcome: {type: string, enum: [applied, ignored, waiting]}
        reasonCode: {type: string, description: For programs. Codes keep their meaning., example: lost_fork}
        reason: {type: string, description: For people. It may quote a stranger.}
        time: {type: string, format: date-time}
        height: {type: integer, format: int64}
        index: {type: integer, format: int64}
        signers: {$ref: "#/components/schemas/Names"}
        versionId: {type: string, description: Only if it was applied.}
        added: {$ref: "#/components/schemas/Items"}
        removed: {$ref: "#/components/schemas/Items"}
    Items:
      type: object
      properties:
        keys: {$ref: "#/components/schemas/Names"}
        services: {$ref: "#/components/schemas/Names"}
        rules: {$ref: "#/components/schemas/Names"}
    Deltas: {type: array, items: {$ref: "#/components/schemas/Delta"}}
    Delta:
      type: object
      required: [change]
      properties:
        id: {type: string}
        change: {type: string, description: "A fragment of the document, in base64 or base64url."}
        by: {type: array, items: {$ref: "#/components/schemas/Signature"}}
        when: {type: string, description: The time that it claims. No signature covers it.}
    Signature:
      type: object
      required: [key, sig]
      properties:
        key: {type: string}
        sig: {type: string, description: "Over the decoded change, in base64 or base64url."}
    Verdicts:
      type: object
      required: [did, verdicts]
      properties:
        did: {type: string}
        verdicts: {type: array, items: {$ref: "#/components/schemas/Verdict"}}
    Verdict:
      type: object
      required: [outcome, signers]
      properties:
        id: {type: string}
        hash: {type: string, description: "The fragment's SHA-256, and its versionId once it is admitted."}
        outcome: {type: string, enum: [admitted, waiting, refused]}
        reasonCode: {type: string}
        reason: {type: string}
        signers: {$ref: "#/components/schemas/Names"}
        repeated: {type: boolean, description: The fragment was known already.}
    ShortForm: {type: object, required: [shortForm], properties: {shortForm: {type: string}}}
    Properties:
      type: object
      required: [version, methods, networks]
      properties:
        version: {type: string}
        methods: {$ref: "#/components/schemas/Names"}
        networks: {type: array, items: {$ref: "#/components/schemas/Network"}}
    Network:
      type: object
      required: [name, source]
      properties:
        name: {type: string, example: "ion:test"}
        source: {$ref: "#/components/schemas/Source"}
        sync: {$ref: "#/components/schemas/Sync"}
        problem: {type: string, description: What was wrong with a factomd or an upstream node when it was last asked.}
        writer: {$ref: "#/components/schemas/Writer"}
    Writer:
      type: object
      description: Only for the network that this server writes to.
      required: [queued, oldestSeconds, failedAnchors]
      properties:
        queued: {type: integer, format: int64}
        oldestSeconds: {type: integer, format: int64}
        failedAnchors: {type: integer, format: int64}
        balance: {type: integer, format: int64, description: "In satoshis, on Bitcoin."}
        problem: {type: string}
    Sync:
      type: object
      description: Only for a ledger that is followed block by block. A height is -1 while there is none.
      required: [synced, height, nodeHeight, lag, reorgs, operations, missingFiles, missingForSeconds, bitcoinUp, ipfsUp]
      properties:
        synced: {type: boolean}
        height: {type: integer, format: int64}
        nodeHeight: {type: integer, format: int64}
        lag: {type: integer, format: int64}
        reorgs: {type: integer, format: int64}
        operations: {type: integer, format: int64}
        missingFiles: {type: integer, format: int64}
        missingForSeconds: {type: integer, format: int64}
        bitcoinUp: {type: boolean}
        ipfsUp: {type: boolean}
        problem: {type: string}
    Health: {type: object, required: [status], properties: {status: {type: string, enum: [ok]}}}
    Problem:
      type: object
      required: [title, status, detail]
      properties:
        title: {type: string}
        status: {type: integer}
        detail: {type: string}
