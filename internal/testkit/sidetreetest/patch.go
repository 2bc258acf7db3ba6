package sidetreetest

// AddKey returns a patch that adds the public half of NewKey(id).
func AddKey(id string, purposes ...string) Object {
	key := Object{"id": id, "type": "JsonWebKey2020", "publicKeyJwk": NewKey(id).JWK()}
	if len(purposes) > 0 {
		key["purposes"] = purposes
	}
	return Object{"action": "add-public-keys", "publicKeys": []Object{key}}
}

// RemoveKeys returns a patch that removes keys.
func RemoveKeys(ids ...string) Object {
	return Object{"action": "remove-public-keys", "ids": ids}
}

// AddService returns a patch that adds a service at https://example.com/<id>.
func AddService(id string) Object {
	service := Object{"id": id, "type": "LinkedDomains", "serviceEndpoint": "https://example.com/" + id}
	return Object{"action": "add-services", "services": []Object{service}}
}

// RemoveServices returns a patch that removes services.
func RemoveServices(ids ...string) Object {
	return Object{"action": "remove-services", "ids": ids}
}
